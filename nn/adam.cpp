#include "nn/adam.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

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
  // A plain loop: Eigen would round the ends of a vector differently from its middle, and so by its address.
  double* const first = mean.data();
  double* const second = mean_square.data();
  const double b1 = beta1;
  const double b2 = beta2;
  const double floor = epsilon;
#pragma omp simd
  for (std::size_t k = 0; k < parameters.size(); ++k) {
    first[k] = b1 * first[k] + (1 - b1) * gradient[k];
    second[k] = b2 * second[k] + (1 - b2) * gradient[k] * gradient[k];
    parameters[k] -= stride * first[k] / (std::sqrt(second[k] * unbias) + floor);
  }
}

}  // namespace sdgle::nn
