#include "simulation/measure/transitions.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <utility>

#include "core/parallel.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kDoublingsInTier = 7;
constexpr std::size_t kLabelsInTier = 1U << kDoublingsInTier;

void add_at_any_length(std::vector<double>& sum, const std::vector<double>& other) {
  sum.resize(std::max(sum.size(), other.size()));
  std::transform(other.begin(), other.end(), sum.begin(), sum.begin(), std::plus());
}

// A pass for each pair of the states that are there takes whole vectors, which a histogram would not.
void count_label_pairs(const std::int32_t* earlier, const std::int32_t* later, std::size_t size,
                       const std::vector<std::int32_t>& present, std::size_t states, double* pairs) {
  for (const std::int32_t from : present) {
    for (const std::int32_t to : present) {
      std::int32_t count = 0;
      for (std::size_t i = 0; i < size; ++i) count += static_cast<std::int32_t>(earlier[i] == from) & (later[i] == to);
      pairs[from * states + to] += count;
    }
  }
}

}  // namespace

Tally::Tally(std::size_t states)
    : inside(states),
      held(states),
      transitions(states * states),
      path_time(states * states),
      passages(states * states),
      passage_time(states * states) {}

Tally& Tally::operator+=(const Tally& other) {
  duration += other.duration;
  dt = std::max(dt, other.dt);
  for (const auto member : {&Tally::inside, &Tally::held, &Tally::transitions, &Tally::path_time, &Tally::passages,
                            &Tally::passage_time, &Tally::lagged, &Tally::origins}) {
    add_at_any_length(this->*member, other.*member);
  }
  return *this;
}

Tally total_of(std::span<const Tally> blocks) {
  Tally total(blocks.empty() ? 0 : blocks.front().held.size());
  for (const Tally& block : blocks) total += block;
  return total;
}

TransitionCounter::TransitionCounter(const Space& space, std::span<const State> states, double dt,
                                     std::vector<std::vector<double>>* paths)
    : space_(&space), states_(states), dt_(dt), paths_(paths), current_(states.size()), arrivals_(states.size()) {}

void TransitionCounter::book_time(std::size_t frame, Tally& tally) {
  const std::size_t n = states_.size();
  const double time = static_cast<double>(frame - booked_) * dt_;
  booked_ = frame;
  if (current_ == n) return;
  tally.held[current_] += time;
  for (std::size_t from = 0; from < n; ++from) {
    for (std::size_t to = 0; to < n; ++to) {
      if (arrivals_[from] > arrivals_[to]) tally.passage_time[from * n + to] += time;
    }
  }
}

void TransitionCounter::arrive(std::size_t state, std::size_t frame, Tally& tally) {
  const std::size_t n = states_.size();
  book_time(frame, tally);
  if (current_ < n) {
    const std::size_t pair = current_ * n + state;
    const double path = static_cast<double>(frame - last_inside_) * dt_;
    tally.transitions[pair] += 1;
    tally.path_time[pair] += path;
    if (paths_ != nullptr) (*paths_)[pair].push_back(path);
  }
  for (std::size_t from = 0; from < n; ++from) {
    if (arrivals_[from] > arrivals_[state]) tally.passages[from * n + state] += 1;
  }
  arrivals_[state] = frame + 1;
  current_ = state;
}

// The first tier gives the lags up to its length, and each further one the next.
void TransitionCounter::add_lagged(std::vector<std::int32_t> labels, Tally& tally) {
  const std::size_t n = states_.size();
  std::vector<std::int32_t> present;
  for (std::size_t k = 0; !labels.empty(); ++k) {
    if (k == tiers_.size()) tiers_.emplace_back();
    std::vector<std::int32_t>& kept = tiers_[k].labels;
    kept.insert(kept.end(), labels.begin(), labels.end());
    present.clear();
    for (std::int32_t state = 0; std::cmp_less(state, n); ++state) {
      if (std::ranges::count(kept, state) > 0) present.push_back(state);
    }
    for (std::size_t doublings = k == 0 ? 0 : kDoublingsInTier; doublings <= kDoublingsInTier; ++doublings) {
      const std::size_t apart = std::size_t{1} << doublings;
      if (kept.size() <= apart) break;
      const std::size_t lag = k + doublings;
      tally.origins.resize(std::max(tally.origins.size(), lag + 1));
      tally.lagged.resize(tally.origins.size() * n * n);
      const std::size_t size = std::min(labels.size(), kept.size() - apart);
      const std::int32_t* later = kept.data() + kept.size() - size;
      count_label_pairs(later - apart, later, size, present, n, &tally.lagged[lag * n * n]);
      tally.origins[lag] += static_cast<double>(size << k);
    }
    kept.erase(kept.begin(), kept.end() - static_cast<std::ptrdiff_t>(std::min(kept.size(), kLabelsInTier)));
    const std::size_t skipped = 1 - tiers_[k].seen % 2;
    tiers_[k].seen += labels.size();
    const std::size_t passed_on = (labels.size() + 1 - skipped) / 2;
    for (std::size_t i = 0; i < passed_on; ++i) labels[i] = labels[2 * i + skipped];
    labels.resize(passed_on);
  }
}

void TransitionCounter::add(const Segment& piece, std::size_t first, std::size_t count, Tally& tally) {
  constexpr std::size_t kBatch = 1024;
  std::array<float, kBatch> distances;
  std::array<std::int32_t, kBatch> labels;
  for (std::size_t done = 0; done < count; done += kBatch) {
    const std::size_t size = std::min(kBatch, count - done);
    labels.fill(-1);
    for (std::size_t state = 0; state < states_.size(); ++state) {
      const auto label = static_cast<std::int32_t>(state);
      for (const Region& region : states_[state].regions) {
        scaled_distances(*space_, region, piece, first + done, 1, {distances.data(), size});
        for (std::size_t i = 0; i < size; ++i) labels[i] = distances[i] < 1 ? label : labels[i];
      }
      tally.inside[state] += dt_ * static_cast<double>(std::ranges::count(labels, label));
    }
    for (std::size_t i = 0; i < size; ++i) {
      if (labels[i] < 0) continue;
      const auto state = static_cast<std::size_t>(labels[i]);
      if (state != current_) arrive(state, frames_ + i, tally);
      last_inside_ = frames_ + i;
    }
    frames_ += size;
    add_lagged({labels.begin(), labels.begin() + static_cast<std::ptrdiff_t>(size)}, tally);
  }
  tally.dt = dt_;
  tally.duration += dt_ * static_cast<double>(count);
  if (count > 0) book_time(frames_ - 1, tally);
}

Transitions count_transitions(const Trajectories& data, std::span<const State> states, std::size_t blocks) {
  check_states(data.space, states);
  const std::size_t n = states.size();
  const std::size_t frames = data.frames();
  struct SegmentCount {
    std::vector<std::pair<std::size_t, Stretch>> parts;  // with the block of each
    std::vector<Tally> tallies;
    std::vector<std::vector<double>> paths;
  };
  std::vector<SegmentCount> counts(data.segments.size());
  for (std::size_t block = 0; block < blocks; ++block) {
    for (const Stretch& stretch : stretches(data, frames * block / blocks, frames * (block + 1) / blocks, frames)) {
      counts[static_cast<std::size_t>(stretch.segment - data.segments.data())].parts.emplace_back(block, stretch);
    }
  }
  parallel_for(counts.size(), [&](std::size_t index) {
    SegmentCount& count = counts[index];
    count.paths.resize(n * n);
    TransitionCounter counter(data.space, states, data.dt, &count.paths);
    for (const auto& [block, stretch] : count.parts) {
      counter.add(*stretch.segment, stretch.first, stretch.count, count.tallies.emplace_back(n));
    }
  });
  Transitions result{std::vector<Tally>(blocks, Tally(n)), std::vector<std::vector<double>>(n * n)};
  for (const SegmentCount& count : counts) {
    for (std::size_t i = 0; i < count.parts.size(); ++i) result.blocks[count.parts[i].first] += count.tallies[i];
    for (std::size_t pair = 0; pair < n * n; ++pair) {
      result.paths[pair].insert(result.paths[pair].end(), count.paths[pair].begin(), count.paths[pair].end());
    }
  }
  return result;
}

}  // namespace sdgle
