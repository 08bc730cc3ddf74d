#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/hamiltonian.hpp"
#include "fit/statistics/crossings.hpp"
#include "simulation/protocol.hpp"

namespace sdgle {

/// About the nanoseconds that one replica takes from one frame to the next. They come from the model's size, not from
/// a clock, which would make a fit depend on the machine.
double nanoseconds_of_frame(const Dynamics& model, double every, bool driven = false);

/// Runs models that share a free energy, and counts their crossings as the data's were counted.
class ModelCrossings {
 public:
  /// The protocol's runs and the crossings must outlive this.
  ModelCrossings(const Protocol& protocol, const Crossings& crossings, const Dynamics& model, Random random);

  /// From about `frames` frames, or more if the longest lag needs it.
  [[nodiscard]] Crossings::Sums run(const Dynamics& model, double frames, std::uint64_t seed) const;

  /// The same for each of 16 models, which share their starts and their random numbers. Only their differences count.
  [[nodiscard]] std::vector<Crossings::Sums> side_by_side(std::span<const Dynamics> models, double frames,
                                                          std::uint64_t seed) const;

  /// The frames that take about this many seconds for each CV.
  [[nodiscard]] double affordable(const Dynamics& model, double seconds) const;

 private:
  [[nodiscard]] std::vector<Crossings::Sums> count(std::span<const Dynamics> models, double frames, std::size_t length,
                                                   std::uint64_t seed) const;

  Protocol protocol_;
  const Crossings& crossings_;
  Hamiltonian tabulated_;
  std::size_t length_;        // of the longest replicas
  std::vector<double> pool_;  // of starts from equilibrium
};

}  // namespace sdgle
