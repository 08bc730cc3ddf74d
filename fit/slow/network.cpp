#include "fit/slow/network.hpp"

#include <algorithm>
#include <numeric>

#include "autodiff/operations.hpp"
#include "autodiff/product.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "fit/slow/coordinates.hpp"
#include "fit/slow/pairs.hpp"
#include "fit/tuning.hpp"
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
  // At a short lag nearly all of a step is noise, so that is where the network learns most. The lag of the slow
  // processes judges it.
  CvTraining(const Features& features, std::size_t lag, const CvMap& map, std::uint64_t seed)
      : m_(static_cast<Index>(map.size())),
        network_(map.network.widths),
        random_(seed, 1),
        weights_(map.network.weights) {
    const auto d = std::ssize(map.means);
    MatrixXf across(m_ + map.network.widths[0], d);
    across << MatrixXd::Map(map.linear.data(), d, m_).transpose().cast<float>(),
        MatrixXd::Map(map.reduction.data(), d, across.rows() - m_).transpose().cast<float>();
    const auto ends_of = [&](const std::vector<std::size_t>& starts, std::size_t apart) {
      MatrixXf ends(across.rows(), 2 * std::ssize(starts));
      Index done = 0;
      for_each_batch(features, map, starts, apart, [&](const MatrixXf& x, const MatrixXf& y) {
        for (const auto& [end, column] : {std::pair{&x, done}, {&y, std::ssize(starts) + done}}) {
          autodiff::generic::write_product<float>({&ends(0, column), across.rows(), x.cols()},
                                                  {across.data(), across.rows(), d}, {end->data(), d, x.cols()});
        }
        done += x.cols();
      });
      return ends;
    };
    const Pairs near(features, std::max<std::size_t>(1, lag / tuning::slow::kTrainingLags), tuning::slow::kMostPairs);
    trained_ = ends_of(near.trained, near.lag);
    held_ = ends_of(Pairs(features, lag, tuning::slow::kMostPairs).held, lag);
  }

  NetworkTrial run(std::size_t steps) {
    Progress progress("training the CVs' network", steps);
    NetworkTrial trial{held_out_score()};
    trial.after = trial.before;
    const double least_gain = tuning::slow::kLeastGain * std::max(trial.before, 1.0);
    std::vector<double> best = weights_;
    double highest = trial.before;
    for (std::size_t step = 1; step <= steps; ++step, progress.advance()) {
      descend(nn::PolynomialDecay{tuning::slow::kRate, tuning::slow::kRate / 30}.at(step, steps));
      if (step % tuning::slow::kStepsToCheck != 0 && step < steps) continue;
      const double score = held_out_score();
      highest = std::max(highest, score);
      // Later weights have less noise, so they are preferred unless they are clearly worse.
      if (score > highest - least_gain / 4) {
        trial.after = score;
        best = weights_;
      }
      if (step >= tuning::slow::kTrialSteps && highest < trial.before + least_gain / 2) break;
    }
    weights_ = best;
    trial.kept = trial.after > trial.before + least_gain;
    return trial;
  }

  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }

 private:
  // A row for each first end of the chosen pairs, and then one for each second.
  FloatVar cvs_at(const MatrixXf& ends, const std::vector<Index>& chosen, const FloatVar& weights) {
    const auto pairs = std::ssize(chosen);
    auto rows = tape_.output(2 * pairs, ends.rows());
    for (Index k = 0; k < pairs; ++k) {
      rows.value.row(k) = ends.col(chosen[k]);
      rows.value.row(pairs + k) = ends.col(ends.cols() / 2 + chosen[k]);
    }
    return columns(rows.var, 0, m_) + network_(weights, columns(rows.var, m_, ends.rows() - m_));
  }

  double held_out_score() {
    constexpr Index kAtOnce = 500;
    Moments total(m_);
    std::vector<Index> chosen;
    for (Index first = 0; first < held_.cols() / 2; first += kAtOnce) {
      chosen.resize(std::min(kAtOnce, held_.cols() / 2 - first));
      std::iota(chosen.begin(), chosen.end(), first);
      tape_.clear();
      total += moments_of_ends(cvs_at(held_, chosen, tape_.borrow(weights_.data(), std::ssize(weights_), 1)));
    }
    return total.vamp2();
  }

  void descend(double rate) {
    std::vector<Index> chosen(tuning::slow::kPairsInBatch);
    for (Index& pair : chosen) pair = static_cast<Index>(random_.below(trained_.cols() / 2));
    tape_.clear();
    const FloatVar weights = tape_.variable(MatrixXd::Map(weights_.data(), std::ssize(weights_), 1));
    const FloatVar cvs = cvs_at(trained_, chosen, weights);
    const MatrixXd slope = -slope_of_vamp2(cvs);
    if (!slope.allFinite()) return;
    tape_.backward(sum(cvs * tape_.constant(slope)));
    adam_.update(weights_, std::vector<double>(weights.adjoint_data, weights.adjoint_data + weights.rows), rate);
    for (double& weight : weights_) weight *= 1 - rate * tuning::slow::kWeightDecay;
  }

  Index m_;
  nn::Mlp network_;
  Random random_;
  std::vector<double> weights_;
  nn::Adam adam_;
  MatrixXf trained_;  // a column for each first end, then for each second: the linear CVs and the network's inputs
  MatrixXf held_;
  autodiff::FloatTape tape_;
};

// The score does not mind how the CVs are mixed, so they are parted again, and centred.
CvMap in_order_of_slowness(const Features& features, std::size_t lag, CvMap map) {
  const auto m = static_cast<Index>(map.size());
  const Coordinates cvs = coordinates_of(features, map);
  const auto values = MatrixXf::Map(cvs.values.data(), static_cast<Index>(cvs.frames()), m);
  Moments moments(m);
  for (const Features::Run& run : features.runs) {
    constexpr std::size_t kAtOnce = 1000;
    for (std::size_t frame = lag; frame < run.frames; frame += kAtOnce) {
      const std::size_t count = std::min(kAtOnce, run.frames - frame);
      const auto rows_from = [&](std::size_t first) {
        return values.middleRows(static_cast<Index>(first), static_cast<Index>(count)).transpose();
      };
      moments.add(rows_from(run.first + frame - lag), rows_from(run.first + frame));
    }
  }
  Eigen::VectorXd::Map(&*(map.network.weights.end() - m), m) -= moments.sum / moments.count;
  MatrixXd covariance = moments.of_middles() + moments.of_steps();
  covariance.diagonal().array() += 1e-9;
  return mixed(std::move(map), leading_directions(moments.of_middles(), covariance, m));
}

}  // namespace

NetworkTrial try_network(const Features& features, const LinearCvs& linear, std::size_t steps, std::uint64_t seed,
                         CvMap& map) {
  CvMap tried = map;
  const nn::Mlp mlp({linear.reduction.cols(), 64, 32, static_cast<Index>(map.size())});
  tried.network = {mlp.widths(), mlp.initial_weights(seed, 0.5, 0)};
  tried.reduction.assign(linear.reduction.data(), linear.reduction.data() + linear.reduction.size());
  CvTraining training(features, linear.lag, tried, seed);
  const NetworkTrial trial = training.run(steps);
  tried.network.weights = training.weights();
  if (trial.kept) map = in_order_of_slowness(features, linear.lag, std::move(tried));
  return trial;
}

}  // namespace sdgle::slow
