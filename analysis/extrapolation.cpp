#include "analysis/extrapolation.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "analysis/report/text.hpp"
#include "analysis/validation/doubts.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {

void ExtrapolationWatch::add(const Segment& piece) {
  constexpr std::size_t kStride = 32;
  for (std::size_t back = 0; back < piece.frames && !model_.support.empty(); back += kStride) {
    ++frames_;
    if (!is_supported(model_.space, model_.support, piece, piece.frames - 1 - back)) ++outside_;
  }
}

std::string ExtrapolationWatch::warning() const {
  constexpr double kNegligible = 0.02;
  const double share = static_cast<double>(outside_) / std::max<double>(1, frames_);
  if (share < kNegligible) return {};
  return fmt::format(
      "the force drives the model where it had no data, for {} % of the time: the free energy and the friction there "
      "are guesses, and a wall ends each range. Fit to data that covers that region",
      rounded(100 * share));
}

std::string extrapolation_under(const Model& model, const std::vector<double>& force, const Force& drive,
                                std::uint64_t seed) {
  constexpr std::size_t kReplicas = 64;
  constexpr std::size_t kFrames = 2048;
  ExtrapolationWatch watch(model);
  Ensemble(with_force(model.dynamics(), force), {.replicas = kReplicas, .seed = seed, .force = drive})
      .advance(kFrames, [&](std::size_t, std::size_t, const Segment& piece) { watch.add(piece); });
  return watch.warning();
}

}  // namespace sdgle
