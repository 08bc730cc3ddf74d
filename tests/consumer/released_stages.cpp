// Written against version 0.1.0: it runs the stages of a fit one by one.

#include <cmath>

#include "fit/stages/fitting.hpp"
#include "fit/stages/intake.hpp"
#include "fit/stages/response.hpp"
#include "fit/stages/verdict.hpp"

int main(int argc, char** argv) {
  using namespace sdgle;
  const Model known = load_model(argv[argc - 1]);
  const Trajectories run = simulate(known.dynamics(), {.replicas = 32}, 4000);
  const FitOptions options{.kT = known.kT, .memory = MemoryKind::kConstant, .features = 2, .effort = 0.1};
  Fitting fit{run, {}, options, Intake(run, {}, options).model, checkpoint_for(run, {}, options)};
  weigh_frames(fit, nullptr);
  take_given_parts(fit);
  FitJob& job = begin_with_velocities(fit);
  fit_hamiltonian(job, fit.model);
  fit.model.memory = fit_by_response(job, fit.model);
  judge(*fit.positions, fit.model);
  return fit.model.summary.distance < tuning::kCloseDistance && tuning::kSecondsPerCv == 65 ? 0 : 1;
}
