#include "analysis/states/states.hpp"

#include <algorithm>
#include <cmath>

#include "files/table.hpp"
#include "fit/slow/boxes.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kPortraitFrames = 1000;
constexpr std::size_t kDistinctions = 3;
constexpr std::size_t kTypicalFrames = 10;
constexpr std::size_t kFewestEntries = 5;

// The labels serve as a CV, and each state is the interval round its own.
Kinetics kinetics_of_labels(const Features& features, const Metastability& found, std::span<const State> states) {
  Trajectories labels{{{"state", 0, -1, static_cast<double>(found.count)}}, features.summary.dt};
  for (const Features::Run& run : features.runs)
    std::copy_n(&found.labels[run.first], run.frames, labels.segments.emplace_back(1, run.frames).q(0).begin());
  return estimate_kinetics(count_transitions(labels, states).blocks);
}

Estimate lifetime_of(const Kinetics& kinetics, std::size_t state) {
  double exits = 0;
  for (const PairKinetics& pair : kinetics.pairs)
    exits += pair.from == state ? static_cast<double>(pair.transitions) : 0;
  const double held = kinetics.states[state].population.value * kinetics.duration;
  const Estimate rate = estimate_rate({&exits, 1}, {&held, 1});
  return {exits > 0 ? 1 / rate.value : NAN, 1 / rate.high, 1 / rate.low};
}

// For each feature, its values in an even sample of the frames whose label is chosen.
template <typename Chosen>
std::vector<std::vector<double>> features_where(const Features& features, const std::vector<std::int32_t>& labels,
                                                const Chosen& chosen) {
  const std::size_t every = 1 + static_cast<std::size_t>(std::ranges::count_if(labels, chosen)) / kPortraitFrames;
  std::vector<std::vector<double>> values(features.space().size());
  std::vector<float> row(values.size());
  for (std::size_t frame = 0, seen = 0; frame < labels.size(); ++frame) {
    if (!chosen(labels[frame]) || seen++ % every != 0) continue;
    features.read(frame, row);
    for (std::size_t k = 0; k < row.size(); ++k) values[k].push_back(row[k]);
  }
  return values;
}

std::vector<Distinction> distinctions_of(const Features& features, const Metastability& found, std::int32_t state) {
  const auto inside = features_where(features, found.labels, [&](std::int32_t label) { return label == state; });
  const auto outside =
      features_where(features, found.labels, [&](std::int32_t label) { return label >= 0 && label != state; });
  std::vector<Distinction> all(inside.size());
  for (std::size_t k = 0; k < all.size(); ++k) {
    const Variable& feature = features.space()[k];
    const auto variance = [&](const std::vector<double>& values, double middle) {
      double sum = 0;
      for (const double value : values) sum += std::pow(feature.difference(value, middle), 2);
      return sum / static_cast<double>(values.size());
    };
    Distinction& one = all[k] = {k, middle_of(feature, inside[k]), middle_of(feature, outside[k])};
    const double spread = std::sqrt((variance(inside[k], one.inside) + variance(outside[k], one.outside)) / 2);
    one.separation = std::abs(feature.difference(one.inside, one.outside)) / (spread + 1e-6 * feature.span());
  }
  std::ranges::stable_sort(all, std::greater(), &Distinction::separation);
  std::size_t count = 1;
  while (count < std::min(kDistinctions, all.size()) && all[count].separation > all[0].separation / 3) ++count;
  all.resize(count);
  return all;
}

// Of each visit, the frame nearest to the state's middle in the slow coordinates; and of those, the nearest.
std::vector<TypicalFrame> typical_frames(const Features& features, const Metastability& found, std::int32_t state) {
  const slow::Coordinates& coordinates = found.coordinates;
  const auto members = static_cast<double>(std::ranges::count(found.labels, state));
  std::vector<double> middle(coordinates.size);
  for (std::size_t cv = 0; cv < middle.size(); ++cv) {
    const float* values = coordinates.series(cv);
    for (const std::int32_t label : found.labels) middle[cv] += (label == state ? 1 / members : 0) * *values++;
  }
  std::vector<std::pair<double, std::size_t>> of_visits;
  for (const Features::Run& run : features.runs) {
    std::int32_t last = -1;
    for (std::size_t frame = run.first; frame < run.first + run.frames; ++frame) {
      if (found.labels[frame] < 0) continue;
      const bool arrives = std::exchange(last, found.labels[frame]) != state;
      if (last != state) continue;
      if (arrives) of_visits.emplace_back(HUGE_VAL, frame);
      double square = 0;
      for (std::size_t cv = 0; cv < middle.size(); ++cv)
        square += std::pow(coordinates.series(cv)[frame] - middle[cv], 2);
      of_visits.back() = std::min(of_visits.back(), {square, frame});
    }
  }
  std::ranges::sort(of_visits);
  std::vector<TypicalFrame> frames(std::min(kTypicalFrames, of_visits.size()));
  for (std::size_t k = 0; k < frames.size(); ++k) {
    const std::size_t index = of_visits[k].second;
    frames[k] = {features.file_of(index), features.row_of(index), index};
  }
  return frames;
}

}  // namespace

FoundStates find_states(const Features& features, const StateSearch& search) {
  FoundStates result{features.summary, find_metastability(features, search)};
  const Metastability& found = result.found;
  result.warnings = features.summary.doubts;
  if (found.count == 0) return result;
  for (std::size_t state = 0; state < found.count; ++state)
    result.states.push_back({state_name(state), {Region::ball({static_cast<double>(state)}, 0.5)}});
  result.kinetics = kinetics_of_labels(features, found, result.states);
  for (std::int32_t state = 0; std::cmp_less(state, found.count); ++state) {
    result.portraits.push_back({lifetime_of(result.kinetics, state), distinctions_of(features, found, state),
                                typical_frames(features, found, state)});
    const std::size_t entries = result.kinetics.states[state].entries;
    if (entries >= kFewestEntries) continue;
    result.warnings.push_back(
        fmt::format("{} was entered {}, so its population and its times are guesses: run longer", state_name(state),
                    entries == 0 ? "from no other state" : "only " + files::counted(entries, "time")));
  }
  if (found.crispness < tuning::slow::kCrisp || !found.has_slow_process()) {
    result.warnings.push_back(fmt::format(
        "these {} states are not all metastable: the data is cut where it has no barrier. Leave out --count",
        found.count));
  }
  return result;
}

}  // namespace sdgle
