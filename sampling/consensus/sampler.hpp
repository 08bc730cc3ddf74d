#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/dynamics.hpp"
#include "sampling/consensus/memory_residual.hpp"
#include "sampling/consensus/options.hpp"
#include "sampling/consensus/terrain.hpp"
#include "sampling/dataset.hpp"

namespace sdgle {

/// How the sampler learns U between rounds; models/force_learner.hpp has a pair that fits. The weights are opaque,
/// and empty at a fresh start. Results depend on the arguments alone.
struct Learner {
  std::function<std::string(const std::string& weights, const Space& space, double kT,
                            std::span<const ForceSample> samples, std::size_t steps, std::uint64_t seed)>
      retrain;
  std::function<Field(const std::string& weights)> field;  ///< U, then ∇U.
};

/// Consensus-based sampling, a round at a time. In a round each walker's restraint moves to a new centre and stays
/// for a mean force; a copy of the walker is let go for a free run; then U is retrained. The next centres are drawn to
/// where the new forces, and if asked the new correlations, were least foreseen.
class Sampler {
 public:
  /// Goes on from the rounds in `earlier`, with the walkers of `checkpoint`, or else with new ones after pilot runs.
  Sampler(const Engine& engine, const SamplerOptions& options, Learner learner, Executor executor = execute_on_threads,
          const Dataset& earlier = {}, std::string_view checkpoint = {});

  /// Makes one round, and returns its data alone.
  Dataset next_round();

  /// With the rounds so far, all that is needed to go on to the same result.
  [[nodiscard]] std::string checkpoint() const;

  /// With the defaults filled in.
  [[nodiscard]] const SamplerOptions& options() const { return options_; }

  /// U as learned so far; empty before the first force.
  [[nodiscard]] Field free_energy() const;

 private:
  void start_walkers(const Dataset& earlier);
  void remember(const Dataset& rounds);
  [[nodiscard]] Terrain terrain() const;
  [[nodiscard]] std::vector<WalkerTask> restrained_tasks(Round& round, Random& random) const;
  void run_restrained(Dataset& data, Random& random);
  void run_free(Dataset& data, Random& random) const;
  void retrain(std::uint64_t seed);
  [[nodiscard]] std::vector<double> memory_misses(const Dataset& data) const;
  void learn_from(Dataset& data, Random& random);

  const Engine& engine_;
  SystemInfo system_;
  Learner learner_;
  Executor executor_;

  // What the earlier rounds hold.
  std::size_t rounds_ = 0;
  std::vector<ForceSample> forces_;
  std::vector<std::vector<double>> unreachable_;
  KnownCorrelations correlations_;

  // What a checkpoint holds.
  SamplerOptions options_;
  std::vector<Walker> walkers_;
  Consensus consensus_;
  Space learned_space_;
  std::string weights_;
  std::uint64_t pilot_evaluations_ = 0;  // until a round has booked them
  std::uint64_t barren_rounds_ = 0;      // in a row
};

}  // namespace sdgle
