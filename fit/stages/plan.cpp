#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/error.hpp"
#include "fit/stages/job.hpp"

namespace sdgle {
namespace {

constexpr double kFewestLags = 16;
constexpr double kUsualMostLags = 1024;
constexpr double kMostLags = 16384;
constexpr double kFewestPieces = 20;
// Entries of one set of correlations; a fit holds about a dozen sets.
constexpr double kMostCorrelationEntries = 8e6;

// The length such that half of all frames lie in segments at least that long.
double usual_segment_frames(const Trajectories& data) {
  std::vector<std::size_t> lengths;
  lengths.reserve(data.segments.size());
  for (const Segment& segment : data.segments) lengths.push_back(segment.frames);
  std::sort(lengths.rbegin(), lengths.rend());
  const std::size_t half = data.frames() / 2;
  std::size_t covered = 0;
  return static_cast<double>(
      *std::find_if(lengths.begin(), lengths.end(), [&](std::size_t length) { return (covered += length) >= half; }));
}

}  // namespace

FitPlan::FitPlan(const Trajectories& data, const FitOptions& options) : scales(measure_time_scales(data)) {
  const auto m = static_cast<double>(data.space.size());
  const double duration = static_cast<double>(data.frames()) * data.dt;
  const double segment = usual_segment_frames(data);
  // As coarse as the Laplace transform's interpolation allows.
  const double coarsest = std::min(1.6 / scales.top_frequency, 1 / scales.bulk_frequency);
  stride = static_cast<std::size_t>(std::max(1.0, std::min(coarsest / data.dt, segment / (4 * kFewestLags))));
  spacing = data.dt * static_cast<double>(stride);

  const double available = segment / static_cast<double>(stride) / 2;
  independent_pieces = duration / std::max(scales.ringing, 4 * spacing);
  // A short run cannot show how long it rings, but no velocity forgets itself within a period.
  const double forgetting = std::max({scales.ringing, 4 * spacing, 2 * std::numbers::pi / scales.bulk_frequency});
  if (available < kFewestLags || duration < kFewestPieces * forgetting) {
    fail(
        "too few frames: there are {}, in segments of about {:g}. A fit needs segments of {:g} frames, and in all {:g} "
        "times the {:.3g} that the velocity takes to decorrelate",
        data.frames(), segment, 2 * kFewestLags, kFewestPieces, forgetting);
  }
  if (options.lag_range > 0) {
    const double most = std::min(kMostLags, 1.8 * available);
    if (options.lag_range < kFewestLags * spacing || options.lag_range > most * spacing) {
      fail<UsageError>("the lag range {:g} is outside what this data allows, {:g} to {:g}", options.lag_range,
                       kFewestLags * spacing, most * spacing);
    }
    lags = std::lround(options.lag_range / spacing);
  } else {
    // Slow friction shows in the position long after the velocity has stopped ringing.
    const double wanted = std::max({3 * scales.ringing, std::min(3 * scales.relaxation, duration / 200), 64 * spacing});
    lags = std::lround(std::min({wanted / spacing, kUsualMostLags, available}));
  }

  const double affordable = kMostCorrelationEntries / (3 * m * m * static_cast<double>(lags));
  if (static_cast<double>(options.anchors) > 4 * affordable) {
    fail<UsageError>("{} anchors are too many; with these lags the most is {:.0f}", options.anchors, 4 * affordable);
  }
  const double supported = std::clamp(1.3 * std::sqrt(independent_pieces), 6.0, m == 1 ? 40.0 : 160.0);
  anchors = options.anchors > 0 ? options.anchors : std::lround(std::max(1.0, std::min(supported, affordable)));
}

}  // namespace sdgle
