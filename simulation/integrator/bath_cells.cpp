#include "simulation/integrator/bath_cells.hpp"

#include <cmath>
#include <utility>

namespace sdgle {
namespace {

constexpr std::array<std::size_t, 3> kBathCells = {512, 48, 20};

}  // namespace

bool BathCells::fit(const Space& space) { return space.size() <= kBathCells.size(); }

std::size_t BathCells::per_variable(const Space& space) { return kBathCells.at(space.size() - 1); }

BathCells::BathCells(Space space, Compute compute, bool one_cell)
    : space_(std::move(space)),
      compute_(std::move(compute)),
      cells_per_cv_(one_cell ? 1 : per_variable(space_)),
      cells_(std::lround(std::pow(cells_per_cv_, space_.size()))) {}

const PointLanes* BathCells::fill(std::size_t cell) const {
  std::vector<double> centre;
  for (std::size_t rest = cell; centre.size() < space_.size(); rest /= cells_per_cv_) {
    const double share = (static_cast<double>(rest % cells_per_cv_) + 0.5) / static_cast<double>(cells_per_cv_);
    centre.push_back(space_[centre.size()].lower + share * space_[centre.size()].span());
  }
  Coefficients coefficients = compute_(centre);
  const std::scoped_lock lock(mutex_);
  if (cells_[cell] == nullptr) cells_[cell] = stored_.emplace_back(std::move(coefficients)).data();
  return cells_[cell];
}

PointLanes BathCells::cells_of(const PointLanes* x) const {
  const auto cells = static_cast<float>(cells_per_cv_);
  PointLanes index = PointLanes::Zero();
  for (std::size_t cv = space_.size(); cv-- > 0;) {
    const PointLanes share = space_[cv].periodic() ? PointLanes(x[cv] - x[cv].floor()) : x[cv];
    index = index * cells + (share * cells).floor().max(0).min(cells - 1);
  }
  return index;
}

std::array<const PointLanes*, kPointsAtOnce> BathCells::at(const PointLanes* x, std::size_t count) const {
  const PointLanes cells = cells_of(x);
  std::array<const PointLanes*, kPointsAtOnce> found{};
  for (std::size_t lane = 0; lane < count; ++lane) found[lane] = in_cell(static_cast<int>(cells[lane]));
  return found;
}

void write_lane_point(const Space& space, const PointLanes* x, std::size_t lane, double* point) {
  for (std::size_t cv = 0; cv < space.size(); ++cv) point[cv] = space[cv].lower + space[cv].span() * x[cv][lane];
}

}  // namespace sdgle
