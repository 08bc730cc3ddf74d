#include "models/learned_cvs.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "autodiff/product.hpp"
#include "core/error.hpp"
#include "nn/mlp.hpp"

namespace sdgle {

double Stretching::operator()(double z) const {
  double value = slope * z;
  for (std::size_t k = 0; k < centres.size(); ++k) value += heights[k] * std::tanh((z - centres[k]) / width);
  return value;
}

std::size_t inputs_of(const Space& features) {
  return features.size() + static_cast<std::size_t>(std::ranges::count_if(features, &Variable::periodic));
}

void CvMap::standardise(std::span<const float> frames, std::span<float> x) const {
  const auto d = std::ssize(means);
  const auto count = std::ssize(frames) / std::ssize(features);
  Eigen::Map<Eigen::ArrayXXf> result(x.data(), d, count);
  const float* value = frames.data();
  if (features.size() == inputs()) {
    result = Eigen::ArrayXXf::Map(value, d, count);
  } else {
    std::vector<float> turns(features.size());
    std::ranges::transform(features, turns.begin(), [](const Variable& feature) {
      return static_cast<float>(feature.periodic() ? 2 * std::numbers::pi / feature.period : 0);
    });
    for (float* input = x.data(); value != frames.data() + frames.size();) {
      for (const float turn : turns) {
        if (turn > 0) *input++ = std::cos(turn * *value);
        *input++ = turn > 0 ? std::sin(turn * *value) : *value;
        ++value;
      }
    }
  }
  const Eigen::ArrayXf middles = Eigen::ArrayXd::Map(means.data(), d).cast<float>();
  const Eigen::ArrayXf factors = Eigen::ArrayXd::Map(scales.data(), d).inverse().cast<float>();
  for (Eigen::Index frame = 0; frame < count; ++frame) result.col(frame) = (result.col(frame) - middles) * factors;
}

std::vector<float> CvMap::operator()(std::span<const float> frames) const {
  const auto d = std::ssize(means);
  const auto m = static_cast<Eigen::Index>(size());
  const auto narrow = std::ssize(reduction) / d;
  const auto count = std::ssize(frames) / std::ssize(features);
  std::vector<float> x(static_cast<std::size_t>(d * count));
  standardise(frames, x);

  // Whole registers of rows keep the product at full speed.
  Eigen::MatrixXf weights = Eigen::MatrixXf::Zero((m + narrow + 15) / 16 * 16, d);
  weights.topRows(m) = Eigen::MatrixXd::Map(linear.data(), d, m).transpose().cast<float>();
  weights.middleRows(m, narrow) = Eigen::MatrixXd::Map(reduction.data(), d, narrow).transpose().cast<float>();
  Eigen::MatrixXf products(weights.rows(), count);
  autodiff::generic::write_product<float>({products.data(), products.rows(), count},
                                          {weights.data(), weights.rows(), d}, {x.data(), d, count});
  std::vector<float> values(static_cast<std::size_t>(m * count));
  Eigen::Map<Eigen::MatrixXf> z(values.data(), m, count);
  z = products.topRows(m);
  if (narrow > 0) {
    thread_local autodiff::FloatTape tape;
    tape.clear();
    const Eigen::MatrixXf reduced = products.middleRows(m, narrow).transpose();
    const nn::Mlp mlp(network.widths);
    z += mlp(tape.borrow(network.weights.data(), std::ssize(network.weights), 1),
             tape.borrow(reduced.data(), count, narrow))
             .value()
             .transpose();
  }
  for (std::size_t e = 0; e < values.size() && !stretchings.empty(); ++e)
    values[e] = static_cast<float>(stretchings[e % stretchings.size()](values[e]));
  return values;
}

void check_cv_map(const CvMap& map, std::size_t variables) {
  if (map.empty()) return;
  const auto holds = [](const std::vector<double>& values, std::size_t count) {
    return values.size() == count && std::ranges::all_of(values, [](double x) { return std::isfinite(x); });
  };
  const auto is_rising = [&](const Stretching& rise) {
    return holds({rise.slope, rise.width}, 2) && rise.slope > 0 && rise.width > 0 &&
           holds(rise.centres, rise.heights.size()) && holds(rise.heights, rise.centres.size());
  };
  const auto was_read = [&](const Variable& feature) {
    return std::isfinite(feature.period) && std::ranges::find(map.columns, feature.name) != map.columns.end();
  };
  const std::size_t d = inputs_of(map.features);
  const std::vector<std::int64_t>& widths = map.network.widths;
  const auto is_width = [](std::int64_t width) { return width > 0 && width <= 4096; };
  const bool network_fits = widths.empty()
                                ? map.reduction.empty()
                                : widths.size() >= 2 && widths.size() <= 16 && std::ranges::all_of(widths, is_width) &&
                                      static_cast<std::size_t>(widths.back()) == variables &&
                                      holds(map.reduction, d * static_cast<std::size_t>(widths.front())) &&
                                      holds(map.network.weights, nn::Mlp(widths).weight_count());
  if (!network_fits || !holds(map.means, d) || !holds(map.scales, d) || std::ranges::min(map.scales) <= 0 ||
      !holds(map.linear, d * variables) || (!map.stretchings.empty() && map.stretchings.size() != variables) ||
      !std::ranges::all_of(map.stretchings, is_rising) || !std::ranges::all_of(map.features, was_read)) {
    fail("its learned CVs are not consistent");
  }
}

}  // namespace sdgle
