#include "simulation/driving/opes_kernels.hpp"

#include <cmath>
#include <utility>

namespace sdgle {

OpesKernels::OpesKernels(Space space, const Deposits& record)
    : space_(std::move(space)),
      prefactor_(record.kind == Deposits::kOpesExplore ? record.bias_factor - 1 : 1 - 1 / record.bias_factor),
      epsilon_(record.epsilon),
      cutoff_(record.cutoff * record.cutoff),
      threshold_(record.threshold * record.threshold),
      tail_(std::exp(-cutoff_ / 2)) {}

double OpesKernels::offsets_from(const Kernel& kernel, const double* point, SplineGrid::Vector& offsets) const {
  double square = 0;
  for (std::size_t k = 0; k < space_.size(); ++k) {
    offsets[k] = space_[k].difference(point[k], kernel.centre[k]) * kernel.sharpness[k];
    square += offsets[k] * offsets[k];
  }
  return square;
}

double OpesKernels::value_of(const Kernel& kernel, const double* point) const {
  SplineGrid::Vector offsets;
  const double square = offsets_from(kernel, point, offsets);
  return square < cutoff_ ? kernel.height * (std::exp(-square / 2) - tail_) : 0;
}

// What a kernel that is not among the others would add to the overlaps.
double OpesKernels::overlap_with_all(const Kernel& kernel) const {
  double sum = kernel.height * (1 - tail_);
  for (const Kernel& other : kernels_)
    sum += value_of(kernel, other.centre.data()) + value_of(other, kernel.centre.data());
  return sum;
}

// With the mean and the variance of the two, by their heights.
OpesKernels::Kernel OpesKernels::merged(const Kernel& a, const Kernel& b) const {
  Kernel both{.height = a.height + b.height};
  const double share = b.height / both.height;
  for (std::size_t k = 0; k < space_.size(); ++k) {
    const double apart = space_[k].difference(b.centre[k], a.centre[k]);
    both.centre[k] = a.centre[k] + share * apart;
    both.sharpness[k] = 1 / std::sqrt((1 - share) / std::pow(a.sharpness[k], 2) + share / std::pow(b.sharpness[k], 2) +
                                      share * (1 - share) * apart * apart);
  }
  return both;
}

void OpesKernels::add(const Deposit& deposit) {
  Kernel kernel{.height = deposit.height};
  for (std::size_t k = 0; k < space_.size(); ++k) {
    kernel.centre[k] = deposit.centre[k];
    kernel.sharpness[k] = 1.0 / deposit.factor[k][k];
  }
  while (true) {
    std::pair<double, std::size_t> nearest{threshold_, kernels_.size()};
    SplineGrid::Vector offsets;
    for (std::size_t index = 0; index < kernels_.size(); ++index) {
      const double square = offsets_from(kernels_[index], kernel.centre.data(), offsets);
      if (square < nearest.first) nearest = {square, index};
    }
    if (nearest.second == kernels_.size()) break;
    const Kernel taken = std::exchange(kernels_[nearest.second], kernels_.back());
    kernels_.pop_back();
    overlaps_ -= overlap_with_all(taken);
    kernel = merged(taken, kernel);
  }
  overlaps_ += overlap_with_all(kernel);
  kernels_.push_back(kernel);
  packed_.assign((kernels_.size() + kPointsAtOnce - 1) / kPointsAtOnce, {});
  for (std::size_t index = 0; index < kernels_.size(); ++index) {
    Packed& packed = packed_[index / kPointsAtOnce];
    packed.heights[index % kPointsAtOnce] =
        static_cast<float>(kernels_[index].height * static_cast<double>(kernels_.size()) / overlaps_);
    for (std::size_t k = 0; k < space_.size(); ++k) {
      packed.centres(index % kPointsAtOnce, k) = static_cast<float>(kernels_[index].centre[k]);
      packed.sharpnesses(index % kPointsAtOnce, k) = static_cast<float>(kernels_[index].sharpness[k]);
    }
  }
}

double OpesKernels::evaluate(const double* point, SplineGrid::Vector& gradient) const {
  PointLanes sum = PointLanes::Zero();
  Packed::Lanes slopes = Packed::Lanes::Zero();
  Packed::Lanes offsets;
  for (const Packed& packed : packed_) {
    PointLanes square = PointLanes::Zero();
    for (std::size_t k = 0; k < space_.size(); ++k) {
      const auto period = static_cast<float>(space_[k].period);
      PointLanes apart = static_cast<float>(point[k]) - packed.centres.col(k);
      if (period > 0) apart -= period * (apart / period).rint();
      offsets.col(k) = apart * packed.sharpnesses.col(k);
      square += offsets.col(k).square();
    }
    const PointLanes above = ((-0.5F * square.min(60)).exp() - static_cast<float>(tail_)).max(0);
    sum += packed.heights * above;
    const PointLanes gaussians = packed.heights * (above + static_cast<float>(tail_) * (1e20F * above).min(1));
    for (std::size_t k = 0; k < space_.size(); ++k)
      slopes.col(k) -= gaussians * offsets.col(k) * packed.sharpnesses.col(k);
  }
  const double density = sum.sum() + epsilon_;
  for (std::size_t k = 0; k < space_.size(); ++k) gradient[k] = prefactor_ * slopes.col(k).sum() / density;
  return prefactor_ * std::log(density);
}

}  // namespace sdgle
