// What a model's data saw of the ground between its states.
#include <algorithm>
#include <cmath>
#include <numeric>

#include <fmt/format.h>

#include "analysis/bands.hpp"
#include "analysis/rates/methods.hpp"
#include "analysis/report/text.hpp"
#include "analysis/validation/doubts.hpp"
#include "simulation/rare/basins.hpp"

namespace sdgle {
namespace {

constexpr double kMostUnseenOfPass = 1.0 / 3;
constexpr std::size_t kStretchesBetweenStates = 8;

// The middle of what the data never saw of a pass's bottleneck, where that is much of it; else empty.
std::vector<double> unseen_part_of(const rare::Pass& pass, const rare::Grid& grid, const Model& model) {
  const float negligible = 1e-4F * std::ranges::max(pass.bottleneck);
  double total = 0;
  double unseen = 0;
  std::pair<float, std::size_t> narrowest{0, 0};
  Segment frame(model.space.size(), 1);
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    if (!(pass.bottleneck[cell] > negligible)) continue;
    total += pass.bottleneck[cell];
    std::ranges::copy(grid.centre(cell), frame.positions.begin());
    if (is_supported(model.space, model.support, frame, 0)) continue;
    unseen += pass.bottleneck[cell];
    narrowest = std::max(narrowest, {pass.bottleneck[cell], cell});
  }
  return unseen > kMostUnseenOfPass * total ? grid.centre(narrowest.second) : std::vector<double>();
}

// The lowest passes that join all basins are the main routes. A rate is a guess if its route has an unseen pass.
void mark_unseen_routes(Rates& rates, const Model& model) {
  const Dynamics dynamics = with_force(model.dynamics(), rates.force);
  const rare::Grid grid(dynamics);
  const rare::Basins basins(dynamics, grid, rates.states);
  std::vector<const rare::Pass*> passes;
  passes.reserve(basins.passes.size());
  for (const rare::Pass& pass : basins.passes) passes.push_back(&pass);
  std::ranges::stable_sort(passes, {}, &rare::Pass::level);
  std::vector<std::size_t> linked(basins.ends());
  std::iota(linked.begin(), linked.end(), 0);
  std::vector<std::size_t> seen_linked = linked;
  const auto link = [](std::vector<std::size_t>& groups, const rare::Pass& pass) {
    std::ranges::replace(groups, std::size_t{groups[pass.from]}, std::size_t{groups[pass.to]});
  };
  std::string places;
  for (const rare::Pass* pass : passes) {
    if (linked[pass->from] == linked[pass->to]) continue;
    link(linked, *pass);
    const std::vector<double> unseen = unseen_part_of(*pass, grid, model);
    if (unseen.empty()) {
      link(seen_linked, *pass);
    } else {
      places += (places.empty() ? "" : " and ") + point_text(unseen);
    }
  }
  for (std::size_t index = 0; index < rates.guesses.size(); ++index) {
    const PairKinetics& pair = rates.kinetics.pairs[index];
    if (rates.guesses[index] || linked[pair.from] != linked[pair.to] || seen_linked[pair.from] == seen_linked[pair.to])
      continue;
    rates.guesses[index] = true;
    if (pair.from > pair.to) continue;
    rates.warnings.push_back(
        fmt::format("the rates between '{}' and '{}' are guesses: their way leads over ground that the data never "
                    "visited, near {}. "
                    "Add runs or umbrella windows there",
                    rates.states[pair.from].name, rates.states[pair.to].name, places));
  }
}

}  // namespace

void mark_guesses(Rates& rates, const Model& model) {
  rates.guesses.assign(rates.kinetics.pairs.size(), false);
  if (model.support.empty()) return;
  const auto had_data = [&](const Region& region) { return touches_support(model.space, model.support, region); };
  for (std::size_t state = 0; state < rates.states.size(); ++state) {
    if (std::ranges::any_of(rates.states[state].regions, had_data)) continue;
    rates.warnings.push_back(fmt::format("the state '{}' lies where the model had no data, so its rates are guesses",
                                         rates.states[state].name));
    for (std::size_t index = 0; index < rates.guesses.size(); ++index) {
      const PairKinetics& pair = rates.kinetics.pairs[index];
      if (pair.from == state || pair.to == state) rates.guesses[index] = true;
    }
  }
  if (obstacle_to_shooting(model.space, {.force = rates.force}).empty()) mark_unseen_routes(rates, model);
}

std::vector<double> least_known_place(const Model& model, const State& from, const State& to) {
  const auto along = [&](double stretches) {
    std::vector<double> point = from.regions[0].centre;
    for (std::size_t cv = 0; cv < point.size(); ++cv) {
      const Variable& variable = model.space[cv];
      const double apart = variable.difference(to.regions[0].centre[cv], point[cv]);
      point[cv] = variable.wrap(point[cv] + apart * stretches / kStretchesBetweenStates);
    }
    return point;
  };
  std::vector<double> place;
  double widest = 0;
  for (std::size_t stretch = 0; stretch < kStretchesBetweenStates; ++stretch) {
    const auto start = static_cast<double>(stretch);
    const double width = difference_width(model.space, model.uncertainty, along(start), along(start + 1));
    if (!(width > widest)) continue;
    widest = width;
    place = along(start + 0.5);
  }
  return place;
}

}  // namespace sdgle
