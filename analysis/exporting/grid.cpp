#include <array>
#include <utility>

#include "analysis/exporting/formats.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"

namespace sdgle {

Grid::Grid(Space space, const std::vector<std::size_t>& points) : space_(std::move(space)) {
  constexpr std::array<std::size_t, 3> kUsualPoints = {500, 100, 30};
  const std::size_t m = space_.size();
  if (points.empty() && m > kUsualPoints.size()) {
    fail("a grid over {} CVs is either huge or coarse: choose its size with --points, or use --format json", m);
  }
  if (points.size() > 1 && points.size() != m) {
    fail<UsageError>("--points has {} values for {} CVs: give one, or one for each", points.size(), m);
  }
  for (std::size_t cv = 0; cv < m; ++cv) {
    const std::size_t count = points.empty() ? kUsualPoints[m - 1] : points[cv % points.size()];
    if (count < 2 || count > limits::kGridPoints / size_) {
      fail<UsageError>("--points must be at least 2, and give at most {} points in all", limits::kGridPoints);
    }
    size_ *= shape_.emplace_back(count);
  }
}

std::vector<double> Grid::point(std::size_t index) const {
  std::vector<double> q(space_.size());
  for (std::size_t cv = 0; cv < q.size(); index /= shape_[cv++]) {
    const Variable& variable = space_[cv];
    const auto intervals = static_cast<double>(shape_[cv] - (variable.periodic() ? 0 : 1));
    q[cv] = variable.lower + variable.span() * static_cast<double>(index % shape_[cv]) / intervals;
  }
  return q;
}

}  // namespace sdgle
