#include "fit/biases/printed.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "fit/stages/checkpoint.hpp"
#include "fit/tuning.hpp"
#include "models/free_energy.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kTimeBlocks = 20;
constexpr std::size_t kFewestSteadyBlocks = 5;
// Root mean squares of what no function of q explains, in kT.

// By least squares on 1, Δ and Δ², with Δ from the lowest point. Null unless that is exact.
SharedBias spring_through(const Bias& bias, const Space& space, double kT) {
  const auto m = std::ssize(space);
  const auto values = Eigen::VectorXd::Map(bias.printed.values.data(), std::ssize(bias.printed.values));
  const double* lowest = &bias.printed.points[(std::ranges::min_element(values) - values.begin()) * m];
  Eigen::MatrixXd terms = Eigen::MatrixXd::Ones(values.size(), 1 + 2 * m);
  for (Eigen::Index e = 0; e < values.size() * m; ++e) {
    const double offset = space[e % m].difference(bias.printed.points[e], lowest[e % m]) / space[e % m].span();
    terms(e / m, 1 + e % m) = offset;
    terms(e / m, 1 + m + e % m) = offset * offset / 2;
  }
  const Eigen::VectorXd amounts = solve_linear(terms.transpose().lazyProduct(terms), terms.transpose() * values);
  const double tolerance = tuning::kExactBiasMiss * kT * std::sqrt(values.size());
  if (!((terms * amounts - values).norm() < tolerance)) return nullptr;
  Bias spring{bias.name, {lowest, lowest + m}, std::vector<double>(m)};
  for (Eigen::Index cv = 0; cv < m; ++cv) {
    if ((amounts[1 + cv] * terms.col(1 + cv) + amounts[1 + m + cv] * terms.col(1 + m + cv)).norm() < tolerance)
      continue;
    const double shift = -amounts[1 + cv] / amounts[1 + m + cv];
    if (!(amounts[1 + m + cv] > 0 && std::abs(shift) < 1)) return nullptr;
    spring.centre[cv] += shift * space[cv].span();
    spring.stiffness[cv] = amounts[1 + m + cv] / std::pow(space[cv].span(), 2);
  }
  return std::ranges::max(spring.stiffness) > 0 ? std::make_shared<Bias>(std::move(spring)) : nullptr;
}

// V(q) plus a constant for each block of time: a bias that only rises as a whole, as a converged metadynamics does, is
// static.
class SteadyPart {
 public:
  SteadyPart(const Bias& bias, const Space& space, double kT)
      : network(make_free_energy(space, 1)),
        bias_(bias),
        space_(space),
        kT_(kT),
        duration_(std::ranges::max(bias.printed_times) * (1 + 1e-9) + 1e-300) {
    fit_offsets(std::vector<double>(bias.printed.values.size()));
  }

  void train(std::size_t first_block) {
    constexpr int kRounds = 4;
    for (int round = 1; round <= kRounds; ++round) {
      SampledPotential kept;
      for (std::size_t k = 0; k < bias_.printed.values.size(); ++k) {
        if (block_of(k) < first_block) continue;
        kept.points.insert(kept.points.end(), &bias_.printed.points[k * space_.size()],
                           &bias_.printed.points[k * space_.size()] + space_.size());
        kept.values.push_back(bias_.printed.values[k] / kT_ - offsets_[block_of(k)]);
      }
      const nn::TrainOptions schedule{
          .steps = round == kRounds ? 8000U : 1000U, .batch_size = 128, .rate = {tuning::kRate, tuning::kLastRate, 2}};
      network.weights = Checkpoint({}, 0, 0).train(
          "learning the bias",
          value_loss(network, space_, kept.points, kept.values, std::vector(kept.values.size(), 1.0)), schedule,
          network.weights, round);
      fit_offsets(values_of(free_energy_field(network, space_, 1), space_.size(), bias_.printed.points));
    }
  }

  // The block after the last that misses by more.
  [[nodiscard]] std::size_t steady_from(std::size_t first_block, double tolerance) const {
    std::size_t first = kTimeBlocks;
    const double most =
        std::min(tolerance, std::max(5 * tuning::kExactBiasMiss, tuning::kToleratedBiasShare * spread_));
    while (first > first_block && misses[first - 1] <= most) --first;
    return first;
  }

  [[nodiscard]] double time_of(std::size_t block) const { return duration_ * static_cast<double>(block) / kTimeBlocks; }

  Network network;
  Eigen::ArrayXd misses;

 private:
  [[nodiscard]] std::size_t block_of(std::size_t k) const {
    return static_cast<std::size_t>(bias_.printed_times[k] / duration_ * kTimeBlocks);
  }

  void fit_offsets(const std::vector<double>& function) {
    Eigen::ArrayXXd moments = Eigen::ArrayXXd::Zero(kTimeBlocks, 3);
    for (std::size_t k = 0; k < function.size(); ++k) {
      const double rest = bias_.printed.values[k] / kT_ - function[k];
      moments.row(block_of(k)) += Eigen::Array3d(1, rest, rest * rest).transpose();
    }
    offsets_ = moments.col(1) / moments.col(0).max(1);
    misses = (moments.col(2) / moments.col(0).max(1) - offsets_.square()).max(0).sqrt();
    if (spread_ == 0) spread_ = misses.tail(kTimeBlocks / 2).mean();
  }

  const Bias& bias_;
  const Space& space_;
  double kT_;
  double duration_;
  double spread_ = 0;
  Eigen::ArrayXd offsets_;
};

}  // namespace

SharedBias learn_printed_bias(const Bias& bias, const Space& space, double kT) {
  if (SharedBias spring = spring_through(bias, space, kT)) return spring;
  SteadyPart part(bias, space, kT);
  part.train(0);
  if (part.steady_from(0, tuning::kToleratedBiasMiss) == 0) {
    Bias learnt{.name = bias.name};
    learnt.set_potential(space, free_energy_field(part.network, space, kT));
    return std::make_shared<Bias>(std::move(learnt));
  }
  const double miss = part.misses.maxCoeff();
  for (std::size_t first = 1; first + kFewestSteadyBlocks <= kTimeBlocks; first += 1 + first / 3) {
    part.train(first);
    if (part.steady_from(first, tuning::kAdvisedBiasMiss) > first) continue;
    fail(
        "the bias of {} is still growing: early on it is {:.2g} kT (rms) from its later shape. It is steady enough "
        "from {:.5g} on, so add --skip {:.5g}",
        bias.name, miss, part.time_of(first), part.time_of(first));
  }
  fail(
      "the bias of {} is no steady function of the CVs: it is up to {:.2g} kT (rms) from one, and no --skip mends "
      "that. It is still growing or moving, or acts on a CV that --columns leaves out. Run on with it frozen, or give "
      "its free energy with --free-energy beside a short unbiased run",
      bias.name, miss);
}

}  // namespace sdgle
