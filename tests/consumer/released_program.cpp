// Written against version 0.1.0, and never changed: it simulates, fits, trains and differentiates through its headers.

#include <cmath>
#include <functional>

#include "autodiff/operations.hpp"
#include "models/model.hpp"
#include "pipeline/fit.hpp"
#include "simulation/ensemble.hpp"

int main(int argc, char** argv) {
  using namespace sdgle;
  const Model known = load_model(argv[argc - 1]);
  const Trajectories run = simulate(known.dynamics(), {.replicas = 32}, 4000);
  const Model fitted = fit(run, {.kT = known.kT, .memory = MemoryKind::kConstant, .features = 2, .effort = 0.1});
  const std::vector<double> middle{0};
  const double masses =
      properties_at(fitted.dynamics(), middle).mass[0] / properties_at(known.dynamics(), middle).mass[0];

  const std::function<autodiff::Var(const autodiff::Var&, const autodiff::Var&)> product = autodiff::matmul;
  autodiff::Tape tape;
  const autodiff::Var x = tape.variable(autodiff::Matrix::Constant(1, 1, 3));
  tape.backward(product(x, x));
  return std::abs(masses - 1) < 0.1 && x.adjoint()(0) == 6 ? 0 : 1;
}
