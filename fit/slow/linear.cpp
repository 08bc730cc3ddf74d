#include "fit/slow/linear.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/error.hpp"
#include "fit/slow/pairs.hpp"
#include "fit/tuning.hpp"

namespace sdgle::slow {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::MatrixXf;

constexpr std::size_t kPairsToGlance = 20'000;

CvMap standardising_map(const Features& features) {
  CvMap map{.features = features.space(), .columns = features.columns};
  // The range stands in for the scale at first, which keeps single precision from cancelling.
  for (const Variable& feature : map.features) {
    const std::size_t count = feature.periodic() ? 2 : 1;
    map.means.insert(map.means.end(), count, feature.periodic() ? 0 : (feature.lower + feature.upper) / 2);
    map.scales.insert(map.scales.end(), count, feature.periodic() || feature.span() == 0 ? 1 : feature.span());
  }
  const Pairs frames(features, 0, kPairsToGlance);
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(std::ssize(map.means));
  Eigen::ArrayXd squares = sums;
  for_each_batch(features, map, frames.trained, 0, [&](const MatrixXf& x, const MatrixXf&) {
    sums += x.cast<double>().array().rowwise().sum();
    squares += x.cast<double>().array().square().rowwise().sum();
  });
  const auto count = static_cast<double>(frames.trained.size());
  for (Index k = 0; k < sums.size(); ++k) {
    const double mean = sums[k] / count;
    map.means[k] += map.scales[k] * mean;
    map.scales[k] *= std::sqrt(std::max(squares[k] / count - mean * mean, 1e-4));
  }
  return map;
}

MatrixXd slowest_directions(const Moments& moments, double ridge, Index count) {
  MatrixXd steps = moments.of_steps();
  steps.diagonal().array() += ridge * (steps.diagonal().mean() + 1e-6);
  return leading_directions(moments.of_middles(), steps, count);
}

// Those that have any variance, each scaled to have 1.
MatrixXd of_unit_variance(const MatrixXd& directions, const Moments& moments) {
  const Moments seen = moments.along(directions);
  const Eigen::VectorXd variances = (seen.of_middles() + seen.of_steps()).diagonal();
  Index count = 1;
  while (count < directions.cols() && variances[count] > 1e-6 * directions.col(count).squaredNorm()) ++count;
  return directions.leftCols(count) * variances.head(count).cwiseMax(1e-300).cwiseSqrt().cwiseInverse().asDiagonal();
}

struct Components {
  Moments moments;
  MatrixXd directions;
};

Components components_at(const Features& features, const CvMap& map, std::size_t lag, Index count) {
  const auto d = std::ssize(map.means);
  const auto affordable = static_cast<std::size_t>(tuning::slow::kCovarianceWork / static_cast<double>(d * d));
  const Pairs pairs(
      features, lag,
      std::min(std::max(affordable, tuning::slow::kPairsPerInput * map.inputs()), tuning::slow::kMostPairs));
  if (pairs.held.size() < 10) {
    fail("there are too few frames to find slow processes: {} in {} run(s)", features.frames(), features.runs.size());
  }
  const auto moments_of = [&](const std::vector<std::size_t>& starts) {
    Moments moments(d);
    for_each_batch(features, map, starts, lag, [&](const MatrixXf& x, const MatrixXf& y) { moments.add(x, y); });
    return moments;
  };
  Moments moments = moments_of(pairs.trained);
  const Moments held = moments_of(pairs.held);
  std::pair best{-HUGE_VAL, 0.0};
  for (const double ridge : tuning::slow::kRidges) {
    const MatrixXd directions = slowest_directions(moments, ridge, tuning::slow::kMostComponents);
    best = std::max(best, {held.along(of_unit_variance(directions, moments)).vamp2(), ridge});
  }
  moments += held;
  MatrixXd directions = of_unit_variance(slowest_directions(moments, best.second, count), moments);
  return {std::move(moments), std::move(directions)};
}

Index slow_count(const Eigen::VectorXd& correlations) {
  const Index most = std::min<Index>(correlations.size(), tuning::slow::kMostComponents);
  Index count = 1;
  while (count < most && correlations[count] > tuning::slow::kSlowCorrelation * std::max(correlations[0], 0.5)) ++count;
  return count;
}

// The lag, by doubling, at which every slow component has lost most of its correlation. Noise only lowers where that
// starts from, so it is held against the first lag's.
std::size_t lag_of_decay(const Features& features, const CvMap& map, const Components& found, std::size_t lag) {
  const Eigen::VectorXd first = found.moments.along(found.directions).correlations();
  const Index count = slow_count(first);
  const MatrixXf across = found.directions.leftCols(count).transpose().cast<float>();
  std::vector<std::size_t> lengths(features.runs.size());
  std::ranges::transform(features.runs, lengths.begin(), &Features::Run::frames);
  for (const std::size_t longest = longest_lag(lengths); 2 * lag <= longest;) {
    lag *= 2;
    Moments moments(count);
    for_each_batch(
        features, map, Pairs(features, lag, kPairsToGlance).trained, lag,
        [&](const MatrixXf& x, const MatrixXf& y) { moments.add(across.lazyProduct(x), across.lazyProduct(y)); });
    if ((moments.correlations().array() < first.head(count).array().max(0.1) / std::numbers::e).all()) break;
  }
  return lag;
}

}  // namespace

LinearCvs linear_cvs(const Features& features, std::size_t least) {
  constexpr int kMostRungs = 2;
  LinearCvs linear{standardising_map(features)};
  const auto count = static_cast<Index>(std::max(least, tuning::slow::kSlowInputs));
  Components found = components_at(features, linear.map, 1, count);
  for (int rung = 0; rung < kMostRungs; ++rung) {
    const std::size_t next = lag_of_decay(features, linear.map, found, linear.lag) / tuning::slow::kLagsInSlowest;
    if (next <= linear.lag * (rung == 0 ? 1 : 2)) break;
    found.moments = Moments(0);
    found = components_at(features, linear.map, linear.lag = next, count);
  }
  const Index d = found.directions.rows();
  const Eigen::VectorXd correlations = found.moments.along(found.directions).correlations();
  const Index wanted = linear.map.inputs() <= tuning::slow::kFewInputs ? d : slow_count(correlations);
  const Index kept = std::min(std::max(wanted, static_cast<Index>(least)), correlations.size());
  linear.map.linear.assign(found.directions.data(), found.directions.data() + d * kept);

  // The principal components keep their proportions, as whitening would raise the faint ones, which invite overfitting.
  const MatrixXd covariance = found.moments.of_middles() + found.moments.of_steps();
  MatrixXd wide = MatrixXd::Identity(d, d);
  if (linear.map.inputs() > tuning::slow::kWideInputs)
    wide = leading_directions(covariance, wide, tuning::slow::kWideInputs);
  wide /= std::sqrt(wide.cwiseProduct(covariance * wide).sum() / static_cast<double>(wide.cols()));
  linear.reduction.resize(d, found.directions.cols() + wide.cols());
  linear.reduction << found.directions, wide;
  return linear;
}

CvMap mixed(CvMap map, const MatrixXd& mixing) {
  const auto mix_end_of = [&](std::vector<double>& numbers, Index rows) {
    const Index before = std::ssize(numbers) - rows * mixing.rows();
    const MatrixXd product = MatrixXd(MatrixXd::Map(&numbers[before], rows, mixing.rows())) * mixing;
    numbers.resize(before);
    numbers.insert(numbers.end(), product.data(), product.data() + product.size());
  };
  mix_end_of(map.linear, std::ssize(map.means));
  std::vector<std::int64_t>& widths = map.network.widths;
  if (widths.empty()) return map;
  std::vector<double>& weights = map.network.weights;
  std::vector<double> biases(weights.end() - mixing.rows(), weights.end());
  weights.resize(weights.size() - biases.size());
  mix_end_of(biases, 1);
  mix_end_of(weights, widths[widths.size() - 2]);
  weights.insert(weights.end(), biases.begin(), biases.end());
  widths.back() = mixing.cols();
  return map;
}

}  // namespace sdgle::slow
