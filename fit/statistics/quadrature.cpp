#include "fit/statistics/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/parallel.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

constexpr Eigen::Index kQuadratureBins = 48;

Eigen::Index drawn_from(const auto& weights, double total, Random& random) {
  Eigen::Index index = 0;
  for (double left = total * random.uniform(); index + 1 < weights.size() && (left -= weights(index)) > 0;) ++index;
  return index;
}

}  // namespace

Quadrature::Quadrature(Space space, const Anchors& anchors, std::span<const double> points) : space_(std::move(space)) {
  const std::size_t m = space_.size();
  const auto count = static_cast<Eigen::Index>(anchors.size());
  heights_ = Eigen::ArrayXXd::Zero(count + 2, kQuadratureBins * m);
  const std::vector<std::int32_t> owners = anchors.owners_of(points);
  for (std::size_t e = 0; e < points.size(); ++e) heights_(owners[e / m], column_of(&points[e - e % m], e % m)) += 1;
  shares_ = heights_.leftCols(kQuadratureBins).rowwise().sum().sqrt();
  shares_ *= (1 - tuning::kBroadShare - tuning::kUniformShare) / shares_.sum();
  shares_.tail(2) << tuning::kBroadShare, tuning::kUniformShare;
  for (std::size_t cv = 0; cv < m; ++cv) {
    auto bins = heights_.middleCols(cv * kQuadratureBins, kQuadratureBins);
    bins.row(count) = bins.colwise().sum().sqrt().eval();
    bins.row(count) += 0.1 * bins.row(count).mean();
    bins.row(count + 1).setOnes();
    bins.colwise() /= (bins.rowwise().mean() + 1e-300).eval();
    // About every second point strays from its anchor in some CV.
    bins.topRows(count).rowwise() += (tuning::kStrayShare / static_cast<double>(m) * bins.row(count)).eval();
    bins.colwise() /= bins.rowwise().mean().eval();
  }
}

Eigen::Index Quadrature::column_of(const double* point, std::size_t cv) const {
  return static_cast<Eigen::Index>(cv * kQuadratureBins + space_[cv].bin_of(point[cv], kQuadratureBins));
}

double Quadrature::density(const double* point) const {
  Eigen::ArrayXd products = shares_;
  for (std::size_t cv = 0; cv < space_.size(); ++cv) products *= heights_.col(column_of(point, cv));
  return products.sum();
}

void Quadrature::add_to(Occupancy& occupancy, std::size_t count, Random& random) const {
  constexpr std::size_t kTasks = 64;
  const std::size_t m = space_.size();
  const std::size_t first = occupancy.size();
  occupancy.points.resize((first + count) * m);
  occupancy.share.resize(first + count);
  occupancy.volume.resize(first + count);
  const std::uint64_t seed = random.bits();
  parallel_for(kTasks, [&](std::size_t task) {
    Random own(seed, task);
    for (std::size_t index = first + task; index < first + count; index += kTasks) {
      double* point = &occupancy.points[index * m];
      const Eigen::Index product = drawn_from(shares_, 1, own);
      for (std::size_t cv = 0; cv < m; ++cv) {
        const Eigen::Index bin =
            drawn_from(heights_.row(product).segment(cv * kQuadratureBins, kQuadratureBins), kQuadratureBins, own);
        point[cv] = space_[cv].lower + space_[cv].span() * (static_cast<double>(bin) + own.uniform()) / kQuadratureBins;
      }
      occupancy.volume[index] = 1 / (density(point) * static_cast<double>(count));
    }
  });
}

}  // namespace sdgle
