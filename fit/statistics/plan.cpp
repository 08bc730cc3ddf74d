#include "fit/statistics/plan.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/error.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {

FitPlan::FitPlan(const Trajectories& data, const FitOptions& options) : scales(measure_time_scales(data)) {
  const auto m = static_cast<double>(data.space.size());
  const double duration = static_cast<double>(data.frames()) * data.dt;
  const auto segment = static_cast<double>(typical_segment_frames(data));
  // As coarse as the Laplace transform's interpolation allows.
  const double coarsest = std::min(tuning::kTopPhase / scales.top_frequency, 1 / scales.bulk_frequency);
  stride = static_cast<std::size_t>(std::max(1.0, std::min(coarsest / data.dt, segment / (4 * tuning::kFewestLags))));
  spacing = data.dt * static_cast<double>(stride);

  const double available = segment / static_cast<double>(stride) / 2;
  independent_pieces = duration / std::max(scales.ringing, 4 * spacing);
  // A short run cannot show how long it rings, but no velocity forgets itself within a period.
  const double forgetting = std::max({scales.ringing, 4 * spacing, 2 * std::numbers::pi / scales.bulk_frequency});
  if (available < tuning::kFewestLags || duration < tuning::kFewestPieces * forgetting) {
    fail(
        "too few frames: there are {}, in segments of about {:g}. A fit needs segments of {:g} frames, and in all {:g} "
        "times the {:.3g} that the velocity takes to decorrelate",
        data.frames(), segment, 2 * tuning::kFewestLags, tuning::kFewestPieces, forgetting);
  }
  if (options.lag_range > 0) {
    const double most = std::min(tuning::kMostLags, 1.8 * available);
    if (options.lag_range < tuning::kFewestLags * spacing || options.lag_range > most * spacing) {
      fail<UsageError>("the lag range {:g} is outside what this data allows, {:g} to {:g}", options.lag_range,
                       tuning::kFewestLags * spacing, most * spacing);
    }
    lags = std::lround(options.lag_range / spacing);
  } else {
    // Slow friction shows in the position long after the velocity has stopped ringing.
    const double wanted = std::max({tuning::kLagRange * scales.ringing,
                                    std::min(tuning::kLagRange * scales.relaxation, duration / tuning::kRangesInData),
                                    tuning::kUsualFewestLags * spacing});
    lags = std::lround(std::min({wanted / spacing, tuning::kUsualMostLags, available}));
  }

  const double affordable = tuning::kMostCorrelationEntries / (3 * m * m * static_cast<double>(lags));
  if (static_cast<double>(options.anchors) > 4 * affordable) {
    fail<UsageError>("{} anchors are too many; with these lags the most is {:.0f}", options.anchors, 4 * affordable);
  }
  const double supported = std::clamp(tuning::kAnchorsPerRoot * std::sqrt(independent_pieces), tuning::kFewestAnchors,
                                      static_cast<double>(m == 1 ? tuning::kCellsOfOne : tuning::kMostCells));
  anchors = options.anchors > 0 ? options.anchors : std::lround(std::max(1.0, std::min(supported, affordable)));
}

}  // namespace sdgle
