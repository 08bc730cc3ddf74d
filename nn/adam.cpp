#include "nn/adam.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include <Eigen/Core>

namespace sdgle::nn {

double PolynomialDecay::at(std::uint64_t step, std::uint64_t steps) const {
  const double left = std::max(0.0, 1 - static_cast<double>(step) / static_cast<double>(steps));
  return last + (first - last) * std::pow(left, power);
}

void Adam::update(std::span<double> parameters, std::span<const double> gradient, double rate) {
  if (steps == 0) {
    mean.assign(parameters.size(), 0);
    mean_square.assign(parameters.size(), 0);
  }
  if (gradient.size() != parameters.size() || mean.size() != parameters.size() || mean_square.size() != mean.size()) {
    throw std::invalid_argument("Adam: the parameters, the gradient and the moments differ in size");
  }
  ++steps;
  const double stride = rate / (1 - std::pow(beta1, steps));
  const double unbias = 1 / (1 - std::pow(beta2, steps));
  using Values = Eigen::Map<Eigen::ArrayXd>;
  const auto size = std::ssize(parameters);
  const Eigen::Map<const Eigen::ArrayXd> slope(gradient.data(), size);
  Values first(mean.data(), size);
  Values second(mean_square.data(), size);
  first = beta1 * first + (1 - beta1) * slope;
  second = beta2 * second + (1 - beta2) * slope * slope;
  Values(parameters.data(), size) -= stride * first / ((second * unbias).sqrt() + epsilon);
}

}  // namespace sdgle::nn
