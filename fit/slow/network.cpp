// The score is that of a small head on the CVs, and not of the CVs themselves. The head can bend them into the steps
// and the products that eigenfunctions are, so the CVs stay smooth, and the network only removes their noise.
#include "fit/slow/network.hpp"

#include <algorithm>
#include <numeric>

#include "autodiff/operations.hpp"
#include "autodiff/product.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "fit/slow/constants.hpp"
#include "fit/slow/pairs.hpp"
#include "nn/adam.hpp"
#include "nn/mlp.hpp"

namespace sdgle::slow {
namespace {

using autodiff::FloatVar;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::MatrixXf;

// Of values with a row for each first end, and then one for each second.
Moments moments_of_ends(const FloatVar& values) {
  const Index pairs = values.rows / 2;
  Moments moments(values.cols);
  moments.add(values.value().topRows(pairs).transpose(), values.value().bottomRows(pairs).transpose());
  return moments;
}

// With K = C₀⁻¹ Cτ the score is tr K², whose slopes are 2 K C₀⁻¹ by Cτ and −2 K² C₀⁻¹ by C₀.
MatrixXd slope_of_vamp2(const FloatVar& values) {
  const Index pairs = values.rows / 2;
  const Moments moments = moments_of_ends(values);
  MatrixXd covariance = moments.of_middles() + moments.of_steps();
  covariance.diagonal().array() += 1e-4 * covariance.diagonal().mean() + 1e-12;
  const MatrixXd inverse = inverse_of(covariance);
  const MatrixXd propagator = inverse * MatrixXd(moments.of_middles() - moments.of_steps());
  const MatrixXd by_lagged = propagator * inverse;
  const MatrixXd by_equal = propagator * by_lagged;
  const MatrixXd centred = values.value().cast<double>().rowwise() - moments.sum.transpose() / moments.count;
  MatrixXd swapped(values.rows, values.cols);
  swapped << centred.bottomRows(pairs), centred.topRows(pairs);
  return 2 / moments.count * (MatrixXd(swapped * by_lagged) - MatrixXd(centred * by_equal));
}

class CvTraining {
 public:
  CvTraining(const Features& features, std::size_t lag, const CvMap& map, std::size_t processes, std::uint64_t seed)
      : m_(static_cast<Index>(map.size())),
        network_(map.network.widths),
        head_({m_, 32, 16, static_cast<std::int64_t>(processes)}),
        random_(seed, 1),
        weights_(map.network.weights),
        head_weights_(head_.initial_weights(random_.bits())) {
    const auto d = std::ssize(map.means);
    MatrixXf across(m_ + map.network.widths[0], d);
    across << MatrixXd::Map(map.linear.data(), d, m_).transpose().cast<float>(),
        MatrixXd::Map(map.reduction.data(), d, across.rows() - m_).transpose().cast<float>();
    const Pairs pairs(features, lag, tuning::slow::kTrainedPairs);
    trained_ = std::ssize(pairs.trained);
    ends_.resize(across.rows(), 2 * (trained_ + std::ssize(pairs.held)));
    Index done = 0;
    for (const auto* starts : {&pairs.trained, &pairs.held}) {
      for_each_batch(features, map, *starts, lag, [&](const MatrixXf& x, const MatrixXf& y) {
        for (const auto& [end, column] : {std::pair{&x, done}, {&y, count() + done}}) {
          autodiff::generic::write_product<float>({&ends_(0, column), across.rows(), x.cols()},
                                                  {across.data(), across.rows(), d}, {end->data(), d, x.cols()});
        }
        done += x.cols();
      });
    }
  }

  // Leaves the weights that had the best held-out score.
  NetworkTrial run() {
    Progress progress("training the CVs' network", tuning::slow::kHeadSteps + tuning::slow::kNetworkSteps);
    for (std::size_t step = 0; step < tuning::slow::kHeadSteps; ++step, progress.advance())
      descend(nn::PolynomialDecay{2e-2, 1e-3}.at(step, tuning::slow::kHeadSteps), false);
    NetworkTrial trial{moments(trained_, count(), true).vamp2()};
    trial.after = trial.before;
    std::vector<double> best = weights_;
    for (std::size_t step = 1, stale = 0; step <= tuning::slow::kNetworkSteps; ++step, progress.advance()) {
      descend(nn::PolynomialDecay{3e-3, 1e-4}.at(step, tuning::slow::kNetworkSteps), true);
      if (step % tuning::slow::kStepsToCheck != 0) continue;
      const double score = moments(trained_, count(), true).vamp2();
      stale = score > (1 + tuning::slow::kLeastGain / 10) * trial.after ? 0 : stale + 1;
      if (score > trial.after) {
        trial.after = score;
        best = weights_;
      }
      if (stale == tuning::slow::kPatience) break;
    }
    weights_ = best;
    trial.kept = trial.after - trial.before > tuning::slow::kLeastGain * std::max(trial.before, 1.0);
    return trial;
  }

  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
  [[nodiscard]] Moments moments_of_cvs() { return moments(0, count(), false); }

 private:
  [[nodiscard]] Index count() const { return ends_.cols() / 2; }

  FloatVar on_tape(const std::vector<double>& weights, bool varies) {
    const auto column = MatrixXd::Map(weights.data(), std::ssize(weights), 1);
    return varies ? tape_.variable(column) : tape_.constant(column);
  }

  // A row for each first end of the chosen pairs, and then one for each second.
  FloatVar cvs_at(const std::vector<Index>& chosen, const FloatVar& weights) {
    const auto pairs = std::ssize(chosen);
    auto rows = tape_.output(2 * pairs, ends_.rows());
    for (Index k = 0; k < pairs; ++k) {
      rows.value.row(k) = ends_.col(chosen[k]);
      rows.value.row(pairs + k) = ends_.col(count() + chosen[k]);
    }
    return columns(rows.var, 0, m_) + network_(weights, columns(rows.var, m_, ends_.rows() - m_));
  }

  Moments moments(Index first, Index end, bool of_head) {
    constexpr Index kAtOnce = 500;
    Moments total(of_head ? head_.widths().back() : m_);
    for (std::vector<Index> chosen; first < end; first += kAtOnce) {
      chosen.resize(std::min(kAtOnce, end - first));
      std::iota(chosen.begin(), chosen.end(), first);
      tape_.clear();
      const FloatVar cvs = cvs_at(chosen, on_tape(weights_, false));
      total += moments_of_ends(of_head ? head_(on_tape(head_weights_, false), cvs) : cvs);
    }
    return total;
  }

  void descend(double rate, bool with_network) {
    std::vector<Index> chosen(tuning::slow::kPairsInBatch);
    for (Index& pair : chosen) pair = static_cast<Index>(random_.below(trained_));
    tape_.clear();
    const FloatVar weights = on_tape(weights_, with_network);
    const FloatVar head_weights = on_tape(head_weights_, true);
    const FloatVar values = head_(head_weights, cvs_at(chosen, weights));
    const MatrixXd slope = -slope_of_vamp2(values);
    if (!slope.allFinite()) return;
    tape_.backward(sum(values * tape_.constant(slope)));
    const auto gradient_of = [](const FloatVar& variable) {
      return std::vector<double>(variable.adjoint_data, variable.adjoint_data + variable.rows);
    };
    head_adam_.update(head_weights_, gradient_of(head_weights), rate);
    if (with_network) adam_.update(weights_, gradient_of(weights), rate);
  }

  Index m_;
  nn::Mlp network_;
  nn::Mlp head_;
  Random random_;
  std::vector<double> weights_;
  std::vector<double> head_weights_;
  nn::Adam adam_;
  nn::Adam head_adam_;
  MatrixXf ends_;      // a column for each first end, then for each second: the linear CVs and the network's inputs
  Index trained_ = 0;  // the pairs after these are held out
  autodiff::FloatTape tape_;
};

}  // namespace

NetworkTrial try_network(const Features& features, const LinearCvs& linear, std::size_t processes, std::uint64_t seed,
                         CvMap& map) {
  CvMap tried = map;
  const auto m = static_cast<Index>(map.size());
  if (tried.network.widths.empty()) {
    const nn::Mlp mlp({linear.reduction.cols(), 64, 32, m});
    tried.network = {mlp.widths(), mlp.initial_weights(seed, 0.5, 0)};
    tried.reduction.assign(linear.reduction.data(), linear.reduction.data() + linear.reduction.size());
  }
  CvTraining training(features, linear.lag, tried, processes, seed);
  const NetworkTrial trial = training.run();
  if (!trial.kept) return trial;
  tried.network.weights = training.weights();
  const Moments moments = training.moments_of_cvs();
  Eigen::VectorXd::Map(&*(tried.network.weights.end() - m), m) -= moments.sum / moments.count;
  MatrixXd covariance = moments.of_middles() + moments.of_steps();
  covariance.diagonal().array() += 1e-9;
  map = mixed(std::move(tried), leading_directions(moments.of_middles(), covariance, m));
  return trial;
}

}  // namespace sdgle::slow
