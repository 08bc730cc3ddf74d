#include <memory>

#include "autodiff/operations.hpp"
#include "bench/kernels/kernels.hpp"
#include "fit/losses/encoder_loss.hpp"
#include "fit/losses/response_loss.hpp"
#include "fit/losses/response_start.hpp"
#include "fit/statistics/conditional.hpp"
#include "models/inputs.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle::bench {
namespace {

constexpr std::size_t kAlanineSize = 36;  // n = 18 for two CVs
constexpr std::size_t kAlanineLags = 1024;

// Every step takes all the examples, so that the peers need not share our batches.
void time_steps(Setting& setting, const nn::Objective& objective, const std::vector<double>& start, std::size_t shards,
                std::uint64_t steps) {
  nn::TrainOptions options{.steps = 10, .batch_size = objective.examples, .rate = {1e-3, 1e-3}, .shards = shards};
  setting.leave("parameters", start);
  nn::TrainState state{.parameters = start};
  nn::train(objective, options, state, [&](double loss) { setting.result["loss"] = loss; });
  setting.time(static_cast<double>(steps), [&] {
    options.steps += steps;
    nn::train(objective, options, state);
  });
}

Correlations correlations_of(const Model& model, std::size_t anchors, std::vector<std::size_t> taps) {
  const Dynamics dynamics = model.dynamics();
  const Trajectories run = simulate(dynamics, {.replicas = 32}, 20'000);
  const CorrelationOptions options{.lags = kAlanineLags, .taps = std::move(taps)};
  return conditional_correlations(run, dynamics, Anchors(run, anchors, Random(1)), options).whole();
}

TrainableMemory leave_memory(const Setting& setting, MemoryModel memory, const Space& space) {
  add_state_dependence(memory, space, 1);
  setting.leave("offset", memory.offset);
  setting.leave("scale", memory.scale);
  setting.leave("slowest_rate", std::vector{memory.slowest_rate});
  return {memory, space.size()};
}

}  // namespace

void time_force_step(Setting& setting) {
  const nn::Mlp mlp({4, 64, 64, 64, 1});
  Random random(1);
  const Eigen::MatrixXd inputs = Eigen::MatrixXd::NullaryExpr(100, 4, [&] { return random.normal(); });
  const Eigen::MatrixXd gradients = inputs.array().cos();
  setting.leave("inputs", inputs);
  const auto loss = [&](const auto& weights, std::span<const std::size_t> batch) {
    return sum_of_squares(mlp.pass(weights, take_rows(*weights.tape, inputs, batch)).input_gradient() -
                          take_rows(*weights.tape, gradients, batch));
  };
  time_steps(setting, {100, nn::FloatLoss::of(loss)}, mlp.initial_weights(1), 1, 300);
}

void time_response_step(Setting& setting) {
  const Model model = load_model(setting.model);
  // The ringing and the top frequency are alanine's, in lags.
  const auto data =
      std::make_shared<Responses>(correlations_of(model, 16, {}), model, LaplacePoints(kAlanineLags, 340, 1));
  setting.leave("inputs", data->inputs);
  setting.leave("whitening", data->whitening);
  setting.leave("points", data->points.s);
  setting.leave("source", data->source);
  setting.leave("measured", data->measured);
  setting.leave("weights", data->weights);
  setting.leave("flatness", data->flatness);
  const TrainableMemory memory =
      leave_memory(setting, starting_memory(*data, kAlanineSize, model.time_step, Random(1)), model.space);
  time_steps(setting, response_loss(data, memory), memory.parameters(), 4, 100);
}

void time_encoder_step(Setting& setting) {
  const Model model = load_model(setting.model);
  const auto data = std::make_shared<EncoderData>(correlations_of(model, 100, encoder_taps(85, kAlanineSize)), model);
  setting.leave("inputs", data->inputs);
  setting.leave("history", data->history);
  setting.leave("history_rate", data->history_rate);
  setting.leave("velocity", data->velocity);
  setting.leave("memory_force", data->memory_force);
  setting.leave("history_factor", data->history_factor);
  setting.leave("importance", data->importance);
  const TrainableMemory memory =
      leave_memory(setting, starting_encoder(*data, kAlanineSize, model.time_step, 1e-3), model.space);
  time_steps(setting, encoder_loss(data, memory, 1), memory.parameters(), 4, 5);
}

}  // namespace sdgle::bench
