#include "fit/slow/boxes.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include <fmt/ranges.h>

#include "core/error.hpp"
#include "core/progress.hpp"
#include "fit/slow/metastable.hpp"
#include "fit/tuning.hpp"
#include "models/support.hpp"
#include "simulation/measure/kinetics.hpp"
#include "simulation/measure/states.hpp"
#include "simulation/rare/grid.hpp"

namespace sdgle {
namespace {

// Boxes that are fitted to a sample of labelled frames.
class StateBoxes {
 public:
  StateBoxes(const Trajectories& data, const std::vector<std::int32_t>& labels, std::size_t count)
      : space_(data.space), sample_(space_.size(), std::min<std::size_t>(labels.size(), 200'000)), members_(count) {
    const Features frames = features_of(data);
    std::vector<float> point(space_.size());
    for (std::size_t k = 0; k < sample_.frames; ++k) {
      const std::size_t frame = k * labels.size() / sample_.frames;
      frames.read(frame, point);
      for (std::size_t cv = 0; cv < space_.size(); ++cv) sample_.q(cv)[k] = point[cv];
      labels_.push_back(labels[frame]);
      if (labels[frame] >= 0) members_[labels[frame]].push_back(k);
    }
  }

  // `entries` has each state's arrivals in `runs` by the labels, or is empty for frames that are no runs.
  std::vector<std::string> texts(const Trajectories& runs, const std::vector<double>& entries) {
    for (std::size_t state = 0; state < members_.size(); ++state) {
      if (!members_[state].empty()) boxes_.push_back({state, kWidestCut, box_of(state, kWidestCut)});
    }
    for (std::size_t k = 0; k < boxes_.size();) {
      if (!narrow(k)) {
        ++k;
        continue;
      }
      std::erase_if(boxes_, [](const Box& box) { return box.cut > kNarrowestCut; });
      k = 0;
    }
    if (boxes_.size() < 2) return {};
    for (Box& box : boxes_) free_idle_ends(box);
    while (!entries.empty() && narrow_the_recrossed(runs, entries)) {
    }
    std::vector<std::string> found(boxes_.size());
    std::ranges::transform(boxes_, found.begin(),
                           [&](const Box& box) { return state_name(box.state) + ":" + text_of(box.region); });
    return found;
  }

 private:
  static constexpr double kWidestCut = 0.05;  // the share of a state's frames beyond each end
  static constexpr double kNarrowestCut = 0.4;
  static constexpr double kMostStrangers = 0.03;
  static constexpr double kMostEntries = 1.1;  // as a multiple of those by the labels

  struct Box {
    std::size_t state;
    double cut;
    Region region;
  };

  [[nodiscard]] Region box_of(std::size_t state, double cut) const {
    std::vector<double> lower;
    std::vector<double> upper;
    for (std::size_t cv = 0; cv < space_.size(); ++cv) {
      const Variable& variable = space_[cv];
      std::vector<double> values(members_[state].size());
      std::ranges::transform(members_[state], values.begin(), [&](std::size_t k) { return sample_.q(cv)[k]; });
      const double middle = middle_of(variable, values);
      for (double& value : values) value = middle + variable.difference(value, middle);
      std::ranges::sort(values);
      const auto beyond = static_cast<std::size_t>(cut * static_cast<double>(values.size()));
      // Round numbers, so that what is printed is what is stored.
      const double digit = std::pow(10, std::floor(std::log10(variable.span() / 200)));
      lower.push_back(digit * std::floor(values[beyond] / digit - 0.01));
      upper.push_back(digit * std::ceil(values[values.size() - 1 - beyond] / digit + 0.01));
    }
    return Region::box(space_, std::move(lower), std::move(upper));
  }

  // The share of the frames inside that are of another state, or half so if of none.
  [[nodiscard]] double strangers(std::size_t state, const Region& region) const {
    std::vector<float> distances(sample_.frames);
    scaled_distances(space_, region, sample_, 0, 1, distances);
    double inside = 1e-9;
    double strange = 0;
    for (std::size_t k = 0; k < sample_.frames; ++k) {
      if (distances[k] >= 1) continue;
      ++inside;
      strange += std::cmp_equal(labels_[k], state) ? 0 : labels_[k] < 0 ? 0.5 : 1;
    }
    return strange / inside;
  }

  Box* overlapped_by(const Box& box, const Region& region) {
    const auto found = std::ranges::find_if(
        boxes_, [&](const Box& other) { return &other != &box && overlap(space_, region, other.region); });
    return found == boxes_.end() ? nullptr : &*found;
  }

  // Whether this box, or one in its way, had to shrink.
  bool narrow(std::size_t k) {
    Box* box = &boxes_[k];
    if (Box* other = overlapped_by(*box, box->region)) {
      if (other->cut <= box->cut) box = other;
    } else if (strangers(box->state, box->region) <= kMostStrangers + box->cut / 2) {
      return false;
    }
    box->cut += kWidestCut;
    box->region = box_of(box->state, box->cut);
    return true;
  }

  // A CV that does not tell the state from the others needs no range, and a side that faces none of them no end.
  void free_idle_ends(Box& box) {
    const double allowed = strangers(box.state, box.region) + kMostStrangers / 6;
    for (const auto& [below, above] : {std::pair{true, true}, {true, false}, {false, true}}) {
      for (std::size_t cv = space_.size(); cv-- > 0;) {
        if (below != above && (space_[cv].periodic() || !faces_none(box, cv, above))) continue;
        std::vector<double> lower = box.region.lower;
        std::vector<double> upper = box.region.upper;
        if (below) lower[cv] = -HUGE_VAL;
        if (above) upper[cv] = HUGE_VAL;
        Region wider = Region::box(space_, std::move(lower), std::move(upper));
        if (overlapped_by(box, wider) == nullptr && strangers(box.state, wider) <= allowed)
          box.region = std::move(wider);
      }
    }
  }

  [[nodiscard]] bool faces_none(const Box& box, std::size_t cv, bool above) const {
    return std::ranges::none_of(boxes_, [&](const Box& other) {
      return above ? other.region.lower[cv] > box.region.upper[cv] : other.region.upper[cv] < box.region.lower[cv];
    });
  }

  // Noise that reaches into a box counts as a transition. Returns whether any box had to shrink for that.
  bool narrow_the_recrossed(const Trajectories& runs, const std::vector<double>& entries) {
    std::vector<State> states(boxes_.size());
    std::ranges::transform(boxes_, states.begin(), [](const Box& box) {
      return State{state_name(box.state), {box.region}};
    });
    const Kinetics counted = estimate_kinetics(count_transitions(runs, states).blocks);
    bool narrowed = false;
    for (std::size_t k = 0; k < boxes_.size(); ++k) {
      Box& box = boxes_[k];
      if (static_cast<double>(counted.states[k].entries) <= kMostEntries * entries[box.state] + 1 ||
          box.cut + kWidestCut > kNarrowestCut)
        continue;
      box.cut += kWidestCut;
      Region inner = box_of(box.state, box.cut);
      for (std::size_t cv = 0; cv < space_.size(); ++cv) {
        if (std::isinf(box.region.lower[cv])) inner.lower[cv] = -HUGE_VAL;
        if (std::isinf(box.region.upper[cv])) inner.upper[cv] = HUGE_VAL;
      }
      box.region = Region::box(space_, std::move(inner.lower), std::move(inner.upper));
      narrowed = true;
    }
    return narrowed;
  }

  [[nodiscard]] std::string text_of(const Region& region) const {
    std::vector<std::string> ranges;
    for (std::size_t cv = 0; cv < space_.size(); ++cv) {
      if (std::isinf(region.radius[cv])) continue;
      const Variable& variable = space_[cv];
      const std::string name = variable.name.find('=') == std::string::npos ? variable.name : std::to_string(cv);
      ranges.push_back(fmt::format("{}={:.10g}..{:.10g}", name, region.lower[cv], region.upper[cv]));
    }
    return fmt::format("{}", fmt::join(ranges, ","));
  }

  const Space& space_;
  Segment sample_;
  std::vector<std::int32_t> labels_;
  std::vector<std::vector<std::size_t>> members_;
  std::vector<Box> boxes_;
};

}  // namespace

double middle_of(const Variable& variable, std::span<const double> values) {
  const double turn = variable.periodic() ? 2 * std::numbers::pi / variable.period : 0;
  double along = 0;
  double across = 0;
  for (const double value : values) {
    along += turn > 0 ? std::cos(turn * value) : value;
    across += turn > 0 ? std::sin(turn * value) : 0;
  }
  return turn > 0 ? variable.wrap(std::atan2(across, along) / turn) : along / static_cast<double>(values.size());
}

std::vector<std::string> boxes_around(const Trajectories& data, const std::vector<std::int32_t>& labels,
                                      std::size_t count) {
  if (count < 2) return {};
  std::vector<double> entries(data.dt > 0 ? count : 0);
  const std::int32_t* label = labels.data();
  for (const Segment& run : data.segments) {
    for (std::int32_t last = -1; const std::int32_t state : std::span(label, data.dt > 0 ? run.frames : 0)) {
      if (state < 0) continue;
      if (last >= 0 && state != last) ++entries[state];
      last = state;
    }
    label += run.frames;
  }
  std::vector<std::string> texts = StateBoxes(data, labels, count).texts(data, entries);
  if (texts.size() < count) {
    note(
        fmt::format("the data has {} metastable states, but boxes in these CVs can part only {}", count, texts.size()));
  }
  return texts;
}

std::vector<std::string> states_in(const Trajectories& data, std::uint64_t seed) {
  // A model is of use without states, so frames too few to show any are no failure.
  constexpr std::size_t kFewestPairs = 200;
  if (data.frames() < data.segments.size() + kFewestPairs) return {};
  const Metastability found = find_metastability(features_of(data), {.seed = seed, .network_steps = 0});
  return boxes_around(data, found.labels, found.count);
}

std::vector<std::string> states_of(const Model& model) {
  const std::size_t m = model.space.size();
  if (m > rare::kMostVariables) return {};
  const rare::Grid grid(model.dynamics());
  std::vector<int> seeds(grid.size(), -1);
  std::vector<std::size_t> bottoms{
      static_cast<std::size_t>(std::ranges::min_element(grid.energies) - grid.energies.begin())};
  seeds[bottoms[0]] = 0;
  const rare::Watershed basins = rare::flood(grid, grid.energies, seeds, 1, tuning::slow::kBasinDepth, HUGE_VAL);
  bottoms.insert(bottoms.end(), basins.hollows.begin(), basins.hollows.end());
  std::vector<std::int32_t> label_of(bottoms.size(), -1);
  std::int32_t count = 0;
  for (std::size_t basin = 0; basin < bottoms.size() && std::cmp_less(count, tuning::slow::kMostStates); ++basin) {
    if (had_data_near(model, grid.centre(bottoms[basin]))) label_of[basin] = count++;
  }
  // The cells stand in for frames, with no time between them.
  Trajectories cells{model.space, 0, {Segment(m, grid.size())}};
  std::vector<std::int32_t> labels(grid.size(), -1);
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    const std::vector<double> centre = grid.centre(cell);
    for (std::size_t cv = 0; cv < m; ++cv) cells.segments[0].q(cv)[cell] = static_cast<float>(centre[cv]);
  }
  // A core is in one piece, although its basin may have other hollows that are nearly as deep.
  for (std::size_t basin = 0; basin < bottoms.size(); ++basin) {
    for (std::vector<std::size_t> open{bottoms[basin]}; !open.empty() && label_of[basin] >= 0;) {
      const std::size_t cell = open.back();
      open.pop_back();
      if (cell == grid.size() || labels[cell] >= 0 ||
          grid.energies[cell] >= grid.energies[bottoms[basin]] + tuning::slow::kBasinCore)
        continue;
      labels[cell] = label_of[basin];
      for (std::size_t side = 0; side < 2 * m; ++side) open.push_back(grid.neighbour(cell, side / 2, side % 2 == 0));
    }
  }
  return boxes_around(cells, labels, count);
}

}  // namespace sdgle
