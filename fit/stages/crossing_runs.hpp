#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/hamiltonian.hpp"
#include "core/random.hpp"
#include "fit/stages/position_job.hpp"
#include "models/model.hpp"

namespace sdgle {

/// About the nanoseconds that one replica takes for one step. It comes from the model's size, not from a clock, which
/// would make a fit depend on the machine.
double cost_of_step(const Model& model);

/// Runs models that share a free energy, and observes them as the data was observed.
class CrossingRuns {
 public:
  /// Runs begin as the job's data does, under the same biases. The job must outlive this.
  CrossingRuns(const PositionJob& job, const Model& model, Random random);

  /// About `frames` frames, or more if the longest lag needs it.
  [[nodiscard]] Crossings::Sums run(const Dynamics& dynamics, double frames, std::uint64_t seed) const;

  /// The same for each of 16 models, which share their starts and their random numbers.
  [[nodiscard]] std::vector<Crossings::Sums> side_by_side(std::span<const Dynamics> models, double frames,
                                                          std::uint64_t seed) const;

  /// The frames that take about this many seconds.
  [[nodiscard]] double affordable(const Model& model, double seconds, bool shared_noise = false) const;

 private:
  [[nodiscard]] std::vector<Crossings::Sums> replicas_of_length(std::span<const Dynamics> models, double groups,
                                                                std::size_t length, std::uint64_t seed) const;

  const PositionJob& job_;
  const Crossings& crossings_;
  Hamiltonian tabulated_;
  std::size_t length_;          // of the longest replicas
  std::vector<double> starts_;  // from equilibrium
};

struct Misses {
  Eigen::VectorXd values;  ///< Of each statistic: the model's less the data's.
  double noise = 1;        ///< The noise of the run and the data together, over the data's alone.
};

/// From a run of a few seconds, or a `share` of that, which the checkpoint keeps under `name`. Empty if the run
/// diverged.
std::optional<Misses> own_misses(const PositionJob& job, const std::string& name, const Model& model,
                                 PositionJob::Stream stream, double share = 1);

}  // namespace sdgle
