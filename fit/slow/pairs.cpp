#include "fit/slow/pairs.hpp"

#include <algorithm>
#include <numeric>

#include "autodiff/product.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "fit/tuning.hpp"

namespace sdgle::slow {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::MatrixXf;

Pairs::Pairs(const Features& features, std::size_t frames_apart, std::size_t most) : lag(frames_apart) {
  const auto starts_in = [&](const Features::Run& run) { return run.frames - std::min(run.frames, lag); };
  std::size_t all = 0;
  for (const Features::Run& run : features.runs) all += starts_in(run);
  const std::size_t count = std::min(all, most);
  auto run = features.runs.begin();
  for (std::size_t k = 0, passed = 0; k < count; ++k) {
    const std::size_t start = k * all / count;
    for (; start >= passed + starts_in(*run); ++run) passed += starts_in(*run);
    const std::size_t frame = run->first + start - passed;
    const std::size_t block = frame * tuning::slow::kBlocks / features.frames();
    (block % tuning::slow::kHeldEvery == tuning::slow::kHeldEvery / 2 ? held : trained).push_back(frame);
  }
}

void for_each_batch(const Features& features, const CvMap& map, const std::vector<std::size_t>& starts, std::size_t lag,
                    const std::function<void(const MatrixXf&, const MatrixXf&)>& take) {
  constexpr std::size_t kBatch = 256;
  const std::size_t width = map.features.size();
  Progress progress("reading pairs of frames", starts.size());
  std::vector<float> frames;
  MatrixXf ends[2];
  for (std::size_t done = 0; done < starts.size(); done += kBatch) {
    const std::size_t count = std::min(kBatch, starts.size() - done);
    frames.resize(count * width);
    for (std::size_t end = 0; end < 2; ++end) {
      for (std::size_t k = 0; k < count; ++k) features.read(starts[done + k] + end * lag, {&frames[k * width], width});
      ends[end].resize(static_cast<Index>(map.inputs()), static_cast<Index>(count));
      map.standardise(frames, {ends[end].data(), count * map.inputs()});
    }
    take(ends[0], ends[1]);
    progress.advance(count);
  }
}

Moments::Moments(Index size) : sum(Eigen::VectorXd::Zero(size)), middles(MatrixXd::Zero(size, size)), steps(middles) {}

Moments& Moments::operator+=(const Moments& other) {
  count += other.count;
  sum += other.sum;
  middles += other.middles;
  steps += other.steps;
  return *this;
}

void Moments::add(const MatrixXf& before, const MatrixXf& after) {
  const Index size = before.rows();
  MatrixXf product(size, size);
  const auto add_square = [&](const MatrixXf& values, MatrixXd& to) {
    const autodiff::generic::ConstMatrixView<float> view(values.data(), size, values.cols());
    autodiff::generic::write_product_by_transpose<float>({product.data(), size, size}, view, view);
    to += product.cast<double>();
  };
  const MatrixXf middle = (before + after) / 2;
  add_square(middle, middles);
  add_square(before - middle, steps);
  sum += middle.rowwise().sum().cast<double>();
  count += static_cast<double>(before.cols());
}

Moments Moments::along(const MatrixXd& directions) const {
  const MatrixXd across = directions.transpose();
  Moments seen(0);
  seen.count = count;
  seen.sum = across * sum;
  seen.middles = across * MatrixXd(middles * directions);
  seen.steps = across * MatrixXd(steps * directions);
  return seen;
}

MatrixXd Moments::of_middles() const { return (middles - sum * sum.transpose() / count) / count; }

Eigen::VectorXd Moments::correlations() const {
  const Eigen::ArrayXd middle = of_middles().diagonal();
  const Eigen::ArrayXd step = of_steps().diagonal();
  return (middle - step) / (middle + step + 1e-300);
}

double Moments::vamp2() const {
  MatrixXd covariance = of_middles() + of_steps();
  covariance.diagonal().array() += 1e-6 * covariance.diagonal().mean() + 1e-300;
  const MatrixXd propagator = inverse_of(covariance) * MatrixXd(of_middles() - of_steps());
  return propagator.cwiseProduct(propagator.transpose()).sum();
}

namespace {

// The eigenvectors of a symmetric matrix that has no eigenvalue below 0, the largest first.
MatrixXd eigenvectors_of(MatrixXd a) {
  a.diagonal().array() += 1e-9 * a.diagonal().mean() + 1e-300;
  return principal_factor(a).colwise().normalized();
}

}  // namespace

// Subspace iteration on L⁻¹ a L⁻ᵀ, where b = L Lᵀ: a few directions of thousands cost little more than the factor.
MatrixXd leading_directions(const MatrixXd& a, const MatrixXd& b, Index count) {
  constexpr int kIterations = 12;
  const Index size = a.rows();
  const MatrixXd factor = cholesky_factor(b, "the features' covariance");
  const auto lower = factor.triangularView<Eigen::Lower>();
  const auto image_of = [&](MatrixXd vectors) {
    lower.transpose().solveInPlace(vectors);
    vectors = a * vectors;
    lower.solveInPlace(vectors);
    return vectors;
  };
  const Index tried = 2 * count + 16;
  const bool whole = size <= 4 * tried;
  Random random;
  MatrixXd basis = MatrixXd::Identity(size, whole ? size : tried);
  if (!whole) basis = basis.unaryExpr([&](double) { return random.normal(); });
  for (int iteration = 0; iteration < kIterations && !whole; ++iteration) {
    const MatrixXd image = image_of(basis);
    // A trace of the old basis keeps its rank where the features have fewer dimensions than it.
    basis = image / (image.norm() + 1e-300) + 1e-9 * basis;
    for (Index k = 0; k < tried; ++k) {
      for (Index pass = 0; pass < 2 * k; ++pass)
        basis.col(k) -= basis.col(pass % k).dot(basis.col(k)) * basis.col(pass % k);
      basis.col(k).normalize();
    }
  }
  const MatrixXd within =
      eigenvectors_of(MatrixXd(basis.transpose()) * image_of(basis)).leftCols(std::min(count, size));
  MatrixXd directions = basis * within;
  lower.transpose().solveInPlace(directions);
  return directions;
}

std::size_t longest_lag(const std::vector<std::size_t>& lengths) {
  double frames = 0;
  double squares = 0;
  for (const std::size_t length : lengths) {
    frames += static_cast<double>(length);
    squares += static_cast<double>(length) * static_cast<double>(length);
  }
  return static_cast<std::size_t>(std::max(1.0, std::min(squares / frames / 2, frames / 8)));
}

}  // namespace sdgle::slow
