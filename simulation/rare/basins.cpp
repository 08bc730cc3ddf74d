#include "simulation/rare/basins.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <utility>

#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCore>

#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"

namespace sdgle::rare {
namespace {

// In kT.
constexpr double kTrapDepth = 7;
constexpr double kSettledDepth = 5;  // below a trap's lowest pass, where a run has forgotten its way in
constexpr double kFlatDepth = 8;     // below a pass; progress no longer changes there, and doubles would not resolve it
constexpr double kNeverReached = 12;  // above a pass
constexpr double kChannelDepth = 1;
constexpr double kChannelHeight = 6;  // above the lowest

std::vector<int> cells_inside(const Grid& grid, std::span<const State> states) {
  Segment centres(grid.axes.size(), grid.size());
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    const std::vector<double> point = grid.centre(cell);
    for (std::size_t cv = 0; cv < point.size(); ++cv) centres.q(cv)[cell] = static_cast<float>(point[cv]);
  }
  std::vector<int> inside(grid.size(), -1);
  std::vector<float> distances(grid.size());
  for (std::size_t state = 0; state < states.size(); ++state) {
    for (const Region& region : states[state].regions) {
      scaled_distances(grid.space, region, centres, 0, 1, distances);
      // A region may be smaller than a cell, or lie beyond the grid.
      for (std::size_t cell = 0; cell < grid.size(); ++cell) distances[cell] += inside[cell] < 0 ? 0 : HUGE_VALF;
      inside[std::ranges::min_element(distances) - distances.begin()] = static_cast<int>(state);
      for (std::size_t cell = 0; cell < grid.size(); ++cell) {
        if (distances[cell] < 1) inside[cell] = static_cast<int>(state);
      }
    }
  }
  return inside;
}

std::vector<Pass> passes_of(const Grid& grid, const Watershed& watershed) {
  std::map<std::pair<int, int>, double> levels;
  grid.for_each_face([&](std::size_t a, std::size_t b, std::size_t /*cv*/) {
    if (watershed.owners[a] == watershed.owners[b]) return;
    double& lowest = levels.try_emplace(std::minmax(watershed.owners[a], watershed.owners[b]), HUGE_VAL).first->second;
    lowest = std::min(lowest, std::max(watershed.levels[a], watershed.levels[b]));
  });
  std::vector<Pass> passes;
  passes.reserve(levels.size());
  for (const auto& [ends, level] : levels) {
    passes.push_back({static_cast<std::size_t>(ends.first), static_cast<std::size_t>(ends.second), level});
  }
  return passes;
}

// For each CV, the rate of hopping a cell on a flat U, up to a factor. Inertia limits it where friction does not.
std::vector<double> hopping_rates(const Dynamics& dynamics, const Grid& grid) {
  const std::size_t m = grid.axes.size();
  const LocalProperties local =
      properties_at(dynamics, grid.centre(std::ranges::min_element(grid.energies) - grid.energies.begin()));
  std::vector<double> rates(m);
  for (std::size_t cv = 0; cv < m; ++cv) {
    const double inertia = 10 * std::sqrt(dynamics.kT * local.mass[cv * (m + 1)]) / grid.space[cv].span();
    const double friction = local.friction[cv * (m + 1)];
    rates[cv] = 1 / ((std::isfinite(friction) ? friction : 0) + inertia) / std::pow(grid.axes[cv].width(), 2);
  }
  return rates;
}

// The voltage in a network of resistors, with 0 at one end and 1 at the other, and the heat in each cell.
void solve_progress(const Basins& basins, const std::vector<double>& hopping, Pass& pass) {
  const Grid& grid = basins.grid;
  pass.progress.assign(grid.size(), NAN);
  pass.bottleneck.assign(grid.size(), 0);
  std::vector<int> unknown(grid.size(), -1);
  int unknowns = 0;
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    const auto owner = static_cast<std::size_t>(basins.watershed.owners[cell]);
    if ((owner != pass.from && owner != pass.to) || basins.watershed.levels[cell] > pass.level + kNeverReached)
      continue;
    pass.progress[cell] = owner == pass.to ? 1 : 0;
    if (basins.inside[cell] < 0) unknown[cell] = unknowns++;
  }
  const auto conductance = [&](std::size_t a, std::size_t b, std::size_t cv) {
    if (std::isnan(pass.progress[a] + pass.progress[b])) return 0.0;
    return hopping[cv] / hopping[0] *
           std::exp(std::min(kFlatDepth, pass.level - (grid.energies[a] + grid.energies[b]) / 2));
  };
  std::vector<Eigen::Triplet<double>> entries;
  Eigen::VectorXd fed = Eigen::VectorXd::Zero(unknowns);
  grid.for_each_face([&](std::size_t a, std::size_t b, std::size_t cv) {
    const double link = conductance(a, b, cv);
    for (const auto& [here, there] : {std::pair(a, b), std::pair(b, a)}) {
      if (link == 0 || unknown[here] < 0) continue;
      entries.emplace_back(unknown[here], unknown[here], link);
      if (unknown[there] >= 0) entries.emplace_back(unknown[here], unknown[there], -link);
      if (unknown[there] < 0) fed[unknown[here]] += link * pass.progress[there];
    }
  });
  if (unknowns > 0) {
    Eigen::SparseMatrix<double> network(unknowns, unknowns);
    network.setFromTriplets(entries.begin(), entries.end());
    Eigen::ConjugateGradient<Eigen::SparseMatrix<double>, Eigen::Lower | Eigen::Upper> solver(network);
    const Eigen::VectorXd voltage = solver.setTolerance(1e-11).setMaxIterations(4000).solve(fed);
    for (std::size_t cell = 0; cell < grid.size(); ++cell) {
      if (unknown[cell] >= 0) pass.progress[cell] = static_cast<float>(voltage[unknown[cell]]);
    }
  }
  grid.for_each_face([&](std::size_t a, std::size_t b, std::size_t cv) {
    const double link = conductance(a, b, cv);
    if (link == 0) return;
    const auto heat = static_cast<float>(link * std::pow(pass.progress[a] - pass.progress[b], 2));
    pass.bottleneck[a] += heat;
    pass.bottleneck[b] += heat;
  });
}

// By central differences, or one-sided ones at the edge of the pass's cells.
Eigen::VectorXd progress_gradient(const Grid& grid, const Pass& pass, std::size_t cell) {
  return Eigen::VectorXd::NullaryExpr(grid.axes.size(), [&](Eigen::Index cv) {
    double rise = 0;
    double run = 0;
    for (const bool up : {false, true}) {
      const std::size_t next = grid.neighbour(cell, cv, up);
      if (next == grid.size() || std::isnan(pass.progress[next])) continue;
      rise += (up ? 1 : -1) * static_cast<double>(pass.progress[next] - pass.progress[cell]);
      run += grid.axes[cv].width();
    }
    return run > 0 ? rise / run : 0;
  });
}

}  // namespace

Basins::Basins(const Dynamics& dynamics, const Grid& cells, std::span<const State> given)
    : grid(cells), states(given.begin(), given.end()), inside(cells_inside(cells, given)) {
  // The highest of the passes that join all states.
  const auto count = static_cast<int>(states.size());
  std::vector<Pass> direct = passes_of(grid, flood(grid, grid.energies, inside, count, HUGE_VAL, -HUGE_VAL));
  std::ranges::stable_sort(direct, {}, &Pass::level);
  std::vector<std::size_t> group(states.size());
  for (std::size_t state = 0; state < group.size(); ++state) group[state] = state;
  double highest = 0;
  for (const Pass& pass : direct) {
    if (group[pass.from] != group[pass.to]) highest = pass.level;
    std::ranges::replace(group, std::size_t{group[pass.from]}, std::size_t{group[pass.to]});
  }

  watershed = flood(grid, grid.energies, inside, count, kTrapDepth, highest + kChannelHeight);
  passes = passes_of(grid, watershed);
  std::vector<double> lowest_pass(states.size() + watershed.hollows.size(), HUGE_VAL);
  for (const Pass& pass : passes) {
    for (const std::size_t end : {pass.from, pass.to}) lowest_pass[end] = std::min(lowest_pass[end], pass.level);
  }
  for (const std::size_t bottom : watershed.hollows) {
    const auto end = static_cast<int>(ends());
    traps.push_back({grid.centre(bottom), lowest_pass[end] - kSettledDepth});
    for (std::size_t cell = 0; cell < grid.size(); ++cell) {
      if (watershed.owners[cell] == end && watershed.levels[cell] < traps.back().settled) inside[cell] = end;
    }
    inside[bottom] = end;
  }
  std::erase_if(passes, [&](const Pass& pass) {
    return pass.level > std::max({highest, lowest_pass[pass.from], lowest_pass[pass.to]}) + kNeverReached;
  });
  const std::vector<double> hopping = hopping_rates(dynamics, grid);
  parallel_for(passes.size(), [&](std::size_t index) { solve_progress(*this, hopping, passes[index]); });
}

std::vector<std::size_t> channels_of(const Basins& basins, const Pass& pass) {
  const Grid& grid = basins.grid;
  const std::vector<int>& owners = basins.watershed.owners;
  std::vector<double> ridge(grid.size(), HUGE_VAL);
  grid.for_each_face([&](std::size_t a, std::size_t b, std::size_t /*cv*/) {
    if (owners[a] == owners[b] || std::isnan(pass.progress[a] + pass.progress[b])) return;
    const double height = std::max(grid.energies[a], grid.energies[b]);
    for (const std::size_t cell : {a, b}) ridge[cell] = std::min(ridge[cell], height);
  });
  return flood(grid, ridge, std::vector(grid.size(), -1), 0, kChannelDepth, pass.level + kChannelHeight).hollows;
}

// A face that the surface cuts stands for the share n_cv² of a piece of it, with n its unit normal in cells.
double dividing_flux(const Dynamics& dynamics, const Basins& basins, const Pass& pass) {
  const Grid& grid = basins.grid;
  const std::size_t m = grid.axes.size();
  double partition = 0;
  for (const double energy : grid.energies) partition += std::exp(-energy);
  double least = HUGE_VAL;
  for (const float level : {0.03F, 0.1F, 0.2F, 0.3F, 0.4F, 0.5F, 0.6F, 0.7F, 0.8F, 0.9F, 0.97F}) {
    std::vector<double> points;
    std::vector<double> speeds;  // in cells per time
    grid.for_each_face([&](std::size_t a, std::size_t b, std::size_t cv) {
      if (std::isnan(pass.progress[a] + pass.progress[b]) || (pass.progress[a] < level) == (pass.progress[b] < level))
        return;
      const double share = (level - pass.progress[a]) / (pass.progress[b] - pass.progress[a]);
      std::vector<double> point = grid.centre(a);
      point[cv] += share * grid.axes[cv].width();
      const Eigen::VectorXd slope =
          (1 - share) * progress_gradient(grid, pass, a) + share * progress_gradient(grid, pass, b);
      double square = 1e-300;
      for (const Axis& axis : grid.axes) square += std::pow(slope[axis.cv] * axis.width(), 2);
      const double speed =
          std::sqrt(dynamics.kT * slope.dot(inverse_mass_at(dynamics, point) * slope) / (2 * std::numbers::pi));
      speeds.push_back(speed * std::abs(slope[cv]) * grid.axes[cv].width() / square);
      points.insert(points.end(), point.begin(), point.end());
    });
    const std::vector<double> energies = values_of(dynamics.free_energy, m, points);
    double flux = 0;
    for (std::size_t k = 0; k < speeds.size(); ++k)
      flux += speeds[k] * std::exp(grid.lowest - energies[k] / dynamics.kT);
    least = std::min(least, flux / partition);
  }
  return least;
}

}  // namespace sdgle::rare
