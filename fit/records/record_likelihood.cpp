#include "fit/records/record_likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "fit/parameters/splines.hpp"
#include "fit/records/baseline.hpp"
#include "fit/statistics/anchors.hpp"
#include "fit/statistics/displacements.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

constexpr double kLogOfNothing = -8;

std::vector<double> cell_centres(const Trajectories& records) {
  const Segment sample = sample_frames(records, 1 << 16);
  const std::vector<double> values(sample.positions.begin(), sample.positions.end());
  const double low = quantile_of(values, 0.002);
  const double high = quantile_of(values, 0.998);
  const double margin = 0.05 * (high - low);
  const Eigen::ArrayXd centres = Eigen::ArrayXd::LinSpaced(HiddenDiffusion::kCells, low - margin, high + margin);
  return {centres.begin(), centres.end()};
}

double logarithm_of(double value) { return std::max(kLogOfNothing, std::log(value)); }

}  // namespace

RecordLikelihood::RecordLikelihood(const Trajectories& records, double kT, std::optional<Instrument> calibration)
    : records_(records),
      kT_(kT),
      calibration_(calibration),
      centres_(cell_centres(records)),
      grid_({{.lower = centres_.front(), .upper = centres_.back()}}, std::vector{tuning::kRecordIntervals}) {
  const auto [least, most] = std::ranges::minmax_element(records.segments, {}, force_on);
  force_range_ = force_on(*most) - force_on(*least);
}

double RecordLikelihood::compliance_at(const Eigen::VectorXd& x) const {
  return force_range_ > 0 ? x[place(Parameter::kCompliance)] * cell() / force_range_ : 0;
}

Eigen::ArrayXd RecordLikelihood::energies_at(const Eigen::VectorXd& x, std::span<const double> points) const {
  const Eigen::ArrayXd cells = (Eigen::ArrayXd::Map(points.data(), std::ssize(points)) - centres_[0]) / cell();
  return Eigen::ArrayXd::Map(spline_values(grid_, x, points).data(), cells.size()) +
         x[place(Parameter::kSpike)] * (-(cells - x[place(Parameter::kSpikePlace)]).square() / 4).max(-50).exp();
}

HiddenDiffusion RecordLikelihood::model_at(const Eigen::VectorXd& x, double force) const {
  const auto of = [&](Parameter parameter) { return std::exp(x[place(parameter)]); };
  const Eigen::ArrayXd energies = energies_at(x, centres_);
  return {energies - force / kT_ * Eigen::ArrayXd::Map(centres_.data(), HiddenDiffusion::kCells),
          of(Parameter::kDiffusion),
          {of(Parameter::kNoise), of(Parameter::kTime), of(Parameter::kJitter)},
          compliance_at(x) * force / cell()};
}

// Pieces that are spread evenly, in the order of their forces and lengths.
std::vector<Stretch> RecordLikelihood::sample(double most_frames) const {
  constexpr std::size_t kLongest = 4096;
  std::vector<Stretch> parts;
  double owed = 0.5;
  for (const Stretch& part : stretches(records_, 0, records_.frames(), kLongest)) {
    if ((owed += most_frames / static_cast<double>(records_.frames())) < 1 && !parts.empty()) continue;
    owed -= 1;
    parts.push_back(part);
  }
  std::ranges::stable_sort(parts, {},
                           [](const Stretch& part) { return std::pair(force_on(*part.segment), part.count); });
  return parts;
}

// A row for each of these equally long pieces; or with several, for each lane.
Eigen::ArrayXXf RecordLikelihood::in_cells(std::span<const Stretch> parts) const {
  return Eigen::ArrayXXf::NullaryExpr(
      parts.size() == 1 ? 1 : kPointsAtOnce, parts[0].count, [&](Eigen::Index row, Eigen::Index frame) {
        const Stretch& part = parts[row % parts.size()];
        return static_cast<float>((part.segment->q(0)[part.first + frame] - centres_[0]) / cell());
      });
}

// One model needs one lane, so like pieces go side by side.
double RecordLikelihood::log_likelihood(const Eigen::VectorXd& x, double most_frames) const {
  const std::vector<Stretch> parts = sample(most_frames);
  std::vector<std::span<const Stretch>> groups;
  std::map<double, RecordFilter> filters;
  for (const Stretch& part : parts) {
    const double force = force_on(*part.segment);
    const bool is_new = !filters.contains(force);
    if (is_new) filters.try_emplace(force, std::vector{model_at(x, force)});
    if (is_new || groups.back().size() == kPointsAtOnce || groups.back()[0].count != part.count)
      groups.emplace_back(&part, 0);
    groups.back() = {groups.back().data(), groups.back().size() + 1};
  }
  Eigen::ArrayXd sums(groups.size());
  parallel_for(groups.size(), [&](std::size_t k) {
    sums[k] = filters.at(force_on(*groups[k][0].segment))
                  .log_likelihoods(in_cells(groups[k]))
                  .topRows(groups[k].size())
                  .sum();
  });
  return sums.sum();
}

Eigen::ArrayXXd RecordLikelihood::log_likelihoods(const std::vector<Eigen::VectorXd>& trials,
                                                  double most_frames) const {
  const std::vector<Stretch> parts = sample(most_frames);
  std::vector<Eigen::Index> columns{0};
  for (const Stretch& part : parts)
    columns.push_back(columns.back() + static_cast<Eigen::Index>((part.count - 1) / RecordFilter::kBlockFrames + 1));
  Eigen::ArrayXXd found(trials.size(), columns.back());
  for (std::size_t first = 0; first < trials.size(); first += kPointsAtOnce) {
    const std::size_t count = std::min(kPointsAtOnce, trials.size() - first);
    std::map<double, RecordFilter> filters;
    for (const Stretch& part : parts) {
      const double force = force_on(*part.segment);
      if (filters.contains(force)) continue;
      std::vector<HiddenDiffusion> models(count);
      for (std::size_t lane = 0; lane < count; ++lane) models[lane] = model_at(trials[first + lane], force);
      filters.try_emplace(force, models);
    }
    parallel_for(parts.size(), [&](std::size_t index) {
      const Stretch& part = parts[index];
      found.block(first, columns[index], count, columns[index + 1] - columns[index]) =
          filters.at(force_on(*part.segment)).log_likelihoods(in_cells({&part, 1})).topRows(count);
    });
  }
  return found;
}

// The blocks' slopes are uncorrelated at the truth, so their scatter is Fisher's information.
Derivatives RecordLikelihood::derivatives(const Eigen::VectorXd& x, const std::vector<Eigen::Index>& free,
                                          double most_frames) const {
  constexpr double kSmall = 0.004;  // single precision allows no less
  // With signs in turn, the errors of the differences cancel in any smooth change of U.
  const Eigen::VectorXd steps =
      Eigen::VectorXd::NullaryExpr(x.size(), [](Eigen::Index k) { return k % 2 == 0 ? kSmall : -kSmall; });
  std::vector<Eigen::VectorXd> trials{x};
  for (const Eigen::Index k : free) trials.emplace_back(x + steps[k] * Eigen::VectorXd::Unit(x.size(), k));
  const Eigen::ArrayXXd blocks = log_likelihoods(trials, most_frames);
  Eigen::MatrixXd slopes = Eigen::MatrixXd::Zero(x.size(), blocks.cols());
  for (std::size_t k = 0; k < free.size(); ++k)
    slopes.row(free[k]) = (blocks.row(0) - blocks.row(1 + k)) / steps[free[k]];
  Derivatives found{-blocks.row(0).sum(), slopes.rowwise().sum()};
  slopes.colwise() -= found.gradient / blocks.cols();
  found.information = slopes.lazyProduct(slopes.transpose());
  // A difference gives the slope half a step on.
  found.gradient -= steps.cwiseProduct(found.information.diagonal()) / 2;
  // The level of U changes nothing. What slope rounding gives it is taken from each coefficient as that is known.
  const Eigen::VectorXd known = found.information.diagonal().head(grid_.size());
  found.gradient.head(grid_.size()) -= found.gradient.head(grid_.size()).sum() / known.sum() * known;
  return found;
}

Posterior RecordLikelihood::posterior(const Eigen::VectorXd& start, double most_frames) const {
  const Eigen::Index splines = grid_.size();
  Posterior posterior{
      .centres = start, .precision = Eigen::MatrixXd::Zero(start.size(), start.size()), .first_logarithm = splines};
  posterior.centres.head(splines).setZero();
  posterior.precision.topLeftCorner(splines, splines) =
      roughness_of(grid_) * std::pow(tuning::kRoughness / tuning::kRecordRoughness, 2);
  std::vector<Eigen::Index> free;
  for (Eigen::Index k = 0; k < start.size(); ++k) {
    const bool held = ((k == place(Parameter::kNoise) || k == place(Parameter::kTime)) && calibration_) ||
                      (k == place(Parameter::kJitter) && start[k] <= kLogOfNothing + 1e-3) ||
                      k == place(Parameter::kSpike) || k == place(Parameter::kSpikePlace) ||
                      (k == place(Parameter::kCompliance) && force_range_ == 0);
    if (!held) free.push_back(k);
    if (k >= splines) posterior.precision(k, k) = held ? 1e14 : 1 / std::pow(tuning::kStrengthPrior, 2);
  }
  posterior.derivatives = [=, this](const Eigen::VectorXd& x) { return derivatives(x, free, most_frames); };
  posterior.value = [=, this](const Eigen::VectorXd& x) { return -log_likelihood(x, most_frames); };
  return posterior;
}

// Of the records' running mean, with each force's part taken out of it where its own frames lie.
Eigen::VectorXd RecordLikelihood::energies_of_smoothed() const {
  Eigen::ArrayXd counts = Eigen::ArrayXd::Zero(HiddenDiffusion::kCells);
  Eigen::ArrayXd forces = counts;
  const Variable range{.lower = centres_.front() - cell() / 2, .upper = centres_.back() + cell() / 2};
  for (const Segment& run : records_.segments) {
    for (const float level : running_mean(run.q(0), tuning::kLevelReach / 2)) {
      counts[range.bin_of(level, centres_.size())] += 1;
      forces[range.bin_of(level, centres_.size())] += force_on(run);
    }
  }
  Eigen::MatrixXd basis = Eigen::MatrixXd::Zero(HiddenDiffusion::kCells, grid_.size());
  Eigen::VectorXd energies = -(counts / counts.maxCoeff() + 1e-4).log();
  double tilt = 0;
  for (Eigen::Index k = 0; k < basis.rows(); ++k) {
    grid_.visit(&centres_[k], [&](int node, double value, const SplineGrid::Vector&) { basis(k, node) = value; });
    energies[k] += tilt += cell() / kT_ * (forces[k] + forces.sum() / counts.sum()) / (counts[k] + 1);
  }
  return solve_linear(basis.transpose().lazyProduct(basis) + roughness_of(grid_),
                      basis.transpose() * (energies.array() - energies.mean()).matrix());
}

Eigen::VectorXd RecordLikelihood::start(bool with_jitter) const {
  constexpr double kTriedFrames = 30'000;
  const Displacements moves = measure_displacements(records_);
  const double step = std::sqrt(moves.square(0, 0)) / cell();
  // Noise adds as much to the mean square of one step as to that of two.
  const double noise = step * std::sqrt(std::max(0.01, (2 - moves.growth[0]) / 2));
  Eigen::VectorXd x = Eigen::VectorXd::Zero(place(Parameter::kCompliance) + 1);
  x.head(grid_.size()) = energies_of_smoothed();
  std::vector<Eigen::VectorXd> trials;
  for (const double frames : {0.3, 1.5, 8.0, 40.0}) {
    for (const double diffusion : {0.03, 0.2, 1.2, 7.0}) {
      for (const double share : {1.0, 0.3}) {
        x[place(Parameter::kDiffusion)] = std::log(diffusion);
        x[place(Parameter::kNoise)] = logarithm_of(calibration_ ? calibration_->noise / cell() : share * noise);
        x[place(Parameter::kTime)] = logarithm_of(calibration_ ? calibration_->time / records_.dt : frames);
        x[place(Parameter::kJitter)] = with_jitter ? std::log(step * (1.2 - share)) : kLogOfNothing;
        trials.push_back(x);
      }
    }
  }
  Eigen::Index best = 0;
  log_likelihoods(trials, kTriedFrames).rowwise().sum().maxCoeff(&best);
  return trials[best];
}

}  // namespace sdgle
