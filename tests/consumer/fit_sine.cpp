// Learns sin x from its derivative alone, as force matching does.

#include <cmath>
#include <cstdio>

#include <sdgle/nn.hpp>

int main() {
  using namespace sdgle;
  const nn::Mlp mlp({1, 16, 1});
  const Eigen::VectorXd x = Eigen::VectorXd::LinSpaced(200, -3, 3);
  const nn::Loss loss = [&](const autodiff::Var& weights, std::span<const std::size_t> batch) {
    const Eigen::VectorXd points = x(batch);
    const nn::Mlp::Pass pass = mlp.pass(weights, weights.tape->constant(points));
    return sum_of_squares(pass.input_gradient() - weights.tape->constant(points.array().cos().matrix()));
  };
  nn::TrainState state{.parameters = mlp.initial_weights(1)};
  double error = 0;
  nn::train({200, loss}, {.steps = 2000, .batch_size = 50, .rate = {3e-2, 1e-4}, .shards = 1}, state,
            [&](double mean_loss) { error = std::sqrt(mean_loss); });
  std::printf("error of the slope: %g\n", error);
  return error < 0.02 ? 0 : 1;
}
