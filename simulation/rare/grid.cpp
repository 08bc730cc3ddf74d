#include "simulation/rare/grid.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <queue>
#include <utility>

#include "core/error.hpp"
#include "simulation/integrator/equilibrium.hpp"

namespace sdgle::rare {
namespace {

constexpr std::array<std::size_t, kMostVariables> kGridBins = {480, 144, 48};
constexpr double kGridMargin = 0.1;  // of a range; a fitted model's wall is 12 kT high there
constexpr double kHardWall = 50;     // kT
constexpr std::size_t kMostHollows = 24;

Watershed flood_once(const Grid& grid, const std::vector<double>& energies, const std::vector<int>& seeds) {
  Watershed found{seeds, std::vector(grid.size(), HUGE_VAL), {}};
  using Entry = std::pair<double, std::size_t>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> shore;
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    if (seeds[cell] >= 0) shore.emplace(found.levels[cell] = energies[cell], cell);
  }
  while (!shore.empty()) {
    const std::size_t cell = shore.top().second;
    shore.pop();
    for (std::size_t side = 0; side < 2 * grid.axes.size(); ++side) {
      const std::size_t next = grid.neighbour(cell, side / 2, side % 2 == 1);
      if (next == grid.size() || found.owners[next] >= 0 || std::isinf(energies[next])) continue;
      found.owners[next] = found.owners[cell];
      found.levels[next] = std::max(found.levels[cell], energies[next]);
      shore.emplace(energies[next], next);
    }
  }
  return found;
}

}  // namespace

Grid::Grid(const Dynamics& dynamics) : space(dynamics.space) {
  const std::size_t m = space.size();
  if (m == 0 || m > kMostVariables) {
    fail<UsageError>("rare events and mechanisms take 1 to {} CVs, but the model has {}", kMostVariables, m);
  }
  std::size_t cells = 1;
  for (std::size_t cv = 0; cv < m; ++cv, cells *= kGridBins[m - 1]) {
    const double margin = space[cv].periodic() ? 0 : kGridMargin * space[cv].span();
    axes.push_back({cv, space[cv].lower - margin, space[cv].lower + space[cv].span() + margin, kGridBins[m - 1]});
    strides_.push_back(cells);
  }
  std::vector<double> points;
  for (std::size_t cell = 0; cell < cells; ++cell) std::ranges::copy(centre(cell), std::back_inserter(points));
  energies = values_of(dynamics.free_energy, m, points);
  if (!std::ranges::all_of(energies, [](double energy) { return std::isfinite(energy); })) {
    fail("the free energy is not finite within the range of the CVs");
  }
  shut_out_beyond_walls(dynamics, points, kHardWall * dynamics.kT, energies);
  lowest = std::ranges::min(energies) / dynamics.kT;
  for (double& energy : energies) energy = energy / dynamics.kT - lowest;
}

std::vector<double> Grid::centre(std::size_t cell) const {
  std::vector<double> point(axes.size());
  for (const Axis& axis : axes)
    point[axis.cv] = axis.lower + axis.width() * (static_cast<double>(bin(cell, axis.cv)) + 0.5);
  return point;
}

std::size_t Grid::nearest_cell(std::span<const double> point) const {
  std::size_t cell = 0;
  for (const Axis& axis : axes) {
    const double at = (space[axis.cv].wrap(point[axis.cv]) - axis.lower) / axis.width();
    cell += strides_[axis.cv] * static_cast<std::size_t>(std::clamp(at, 0.0, static_cast<double>(axis.bins - 1)));
  }
  return cell;
}

std::size_t Grid::neighbour(std::size_t cell, std::size_t cv, bool up) const {
  const std::size_t last = axes[cv].bins - 1;
  if (bin(cell, cv) != (up ? last : 0)) return up ? cell + strides_[cv] : cell - strides_[cv];
  if (!space[cv].periodic()) return size();
  return up ? cell - last * strides_[cv] : cell + last * strides_[cv];
}

CellLanes Grid::cells_of(const PointLanes* x) const {
  PointLanes cells = PointLanes::Zero();
  PointLanes beyond = PointLanes::Zero();
  for (const Axis& axis : axes) {
    const Variable& variable = space[axis.cv];
    const PointLanes at = (x[axis.cv] * static_cast<float>(variable.span() / axis.width()) +
                           static_cast<float>((variable.lower - axis.lower) / axis.width()))
                              .floor();
    const PointLanes within = at.max(0).min(static_cast<float>(axis.bins - 1));
    if (!variable.periodic()) beyond += (at - within).abs();
    cells += within * static_cast<float>(strides_[axis.cv]);
  }
  const auto outside = static_cast<float>(size());
  return (cells + beyond * outside).min(outside).cast<std::int32_t>().max(0);
}

void Grid::for_each_face(const std::function<void(std::size_t, std::size_t, std::size_t)>& visit) const {
  for (std::size_t cell = 0; cell < size(); ++cell) {
    for (std::size_t cv = 0; cv < axes.size(); ++cv) {
      if (const std::size_t next = neighbour(cell, cv, true); next < size()) visit(cell, next, cv);
    }
  }
}

Watershed flood(const Grid& grid, const std::vector<double>& energies, std::vector<int> seeds, int first_hollow,
                double depth, double highest) {
  std::vector<std::size_t> hollows;
  while (true) {
    Watershed found = flood_once(grid, energies, seeds);
    std::size_t bottom = grid.size();
    for (std::size_t cell = 0; cell < grid.size(); ++cell) {
      if (!(energies[cell] < highest && found.levels[cell] - energies[cell] >= depth)) continue;
      if (bottom == grid.size() || energies[cell] < energies[bottom]) bottom = cell;
    }
    if (bottom == grid.size() || hollows.size() == kMostHollows) {
      found.hollows = std::move(hollows);
      return found;
    }
    seeds[bottom] = first_hollow + static_cast<int>(hollows.size());
    hollows.push_back(bottom);
  }
}

}  // namespace sdgle::rare
