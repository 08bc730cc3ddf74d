#include "fit/biases/printed.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "fit/checkpoint.hpp"
#include "fit/tuning.hpp"
#include "models/free_energy.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kTimeBlocks = 20;
constexpr std::size_t kFewestSteadyBlocks = 5;
// Root mean squares of what no function of q explains, in kT.

// By least squares on 1, Δ and Δ², with Δ from the lowest point. Nothing unless that is exact.
std::optional<Spring> spring_through(const PrintedBias& bias, const Space& space, double kT) {
  const auto m = std::ssize(space);
  const auto values = Eigen::VectorXd::Map(bias.samples.values.data(), std::ssize(bias.samples.values));
  const double* lowest = &bias.samples.points[(std::ranges::min_element(values) - values.begin()) * m];
  Eigen::MatrixXd terms = Eigen::MatrixXd::Ones(values.size(), 1 + 2 * m);
  for (Eigen::Index e = 0; e < values.size() * m; ++e) {
    const double offset = space[e % m].difference(bias.samples.points[e], lowest[e % m]) / space[e % m].span();
    terms(e / m, 1 + e % m) = offset;
    terms(e / m, 1 + m + e % m) = offset * offset / 2;
  }
  const Eigen::VectorXd amounts = solve_linear(terms.transpose().lazyProduct(terms), terms.transpose() * values);
  const double tolerance = tuning::kExactBiasMiss * kT * std::sqrt(values.size());
  if (!((terms * amounts - values).norm() < tolerance)) return std::nullopt;
  Spring spring{{lowest, lowest + m}, std::vector<double>(m)};
  for (Eigen::Index cv = 0; cv < m; ++cv) {
    if ((amounts[1 + cv] * terms.col(1 + cv) + amounts[1 + m + cv] * terms.col(1 + m + cv)).norm() < tolerance)
      continue;
    const double shift = -amounts[1 + cv] / amounts[1 + m + cv];
    if (!(amounts[1 + m + cv] > 0 && std::abs(shift) < 1)) return std::nullopt;
    spring.centre[cv] += shift * space[cv].span();
    spring.stiffness[cv] = amounts[1 + m + cv] / std::pow(space[cv].span(), 2);
  }
  return std::ranges::max(spring.stiffness) > 0 ? std::optional(spring) : std::nullopt;
}

// V(q) plus a constant for each block of time: a bias that only rises as a whole, as a converged metadynamics does, is
// static.
class SteadyPart {
 public:
  SteadyPart(const PrintedBias& bias, const Space& space, double kT)
      : network(make_free_energy(space, 1)),
        bias_(bias),
        space_(space),
        kT_(kT),
        start_(std::ranges::min(bias.times)),
        duration_((std::ranges::max(bias.times) - start_) * (1 + 1e-9) + 1e-300) {
    fit_offsets(std::vector<double>(bias.samples.values.size()));
  }

  void train(std::size_t first_block) {
    constexpr int kRounds = 4;
    for (int round = 1; round <= kRounds; ++round) {
      SampledPotential kept;
      for (std::size_t k = 0; k < bias_.samples.values.size(); ++k) {
        if (block_of(k) < first_block) continue;
        kept.points.insert(kept.points.end(), &bias_.samples.points[k * space_.size()],
                           &bias_.samples.points[k * space_.size()] + space_.size());
        kept.values.push_back(bias_.samples.values[k] / kT_ - offsets_[block_of(k)]);
      }
      const nn::TrainOptions schedule{
          .steps = round == kRounds ? 8000U : 1000U, .batch_size = 128, .rate = {tuning::kRate, tuning::kLastRate, 2}};
      network.weights = Checkpoint({}, 0, 0).train(
          "learning the bias",
          value_loss(network, space_, kept.points, kept.values, std::vector(kept.values.size(), 1.0)), schedule,
          network.weights, round);
      fit_offsets(values_of(free_energy_field(network, space_, 1), space_.size(), bias_.samples.points));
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

  [[nodiscard]] double time_of(std::size_t block) const {
    return start_ + duration_ * static_cast<double>(block) / kTimeBlocks;
  }

  Network network;
  Eigen::ArrayXd misses;

 private:
  [[nodiscard]] std::size_t block_of(std::size_t k) const {
    return static_cast<std::size_t>((bias_.times[k] - start_) / duration_ * kTimeBlocks);
  }

  void fit_offsets(const std::vector<double>& function) {
    Eigen::ArrayXXd moments = Eigen::ArrayXXd::Zero(kTimeBlocks, 3);
    for (std::size_t k = 0; k < function.size(); ++k) {
      const double rest = bias_.samples.values[k] / kT_ - function[k];
      moments.row(block_of(k)) += Eigen::Array3d(1, rest, rest * rest).transpose();
    }
    offsets_ = moments.col(1) / moments.col(0).max(1);
    misses = (moments.col(2) / moments.col(0).max(1) - offsets_.square()).max(0).sqrt();
    if (spread_ == 0) spread_ = misses.tail(kTimeBlocks / 2).mean();
  }

  const PrintedBias& bias_;
  const Space& space_;
  double kT_;
  double start_;
  double duration_;
  double spread_ = 0;
  Eigen::ArrayXd offsets_;
};

// The printed parts of several biases as that of one.
Bias pooled(std::span<Bias* const> biases, std::size_t m) {
  constexpr std::size_t kMostPooled = 100'000;
  Bias pool{.name = "the windows"};
  for (const Bias* bias : biases) {
    const SampledPotential& own = bias->printed;
    for (std::size_t k = 0; k < own.values.size(); k += 1 + own.values.size() * biases.size() / kMostPooled) {
      pool.printed.points.insert(pool.printed.points.end(), &own.points[k * m], &own.points[k * m] + m);
      pool.printed.values.push_back(own.values[k]);
      pool.printed_times.push_back(bias->printed_times[k]);
    }
  }
  return pool;
}

// Two springs on one CV are one spring, but for a constant.
Bias with_learnt_part(Bias bias, const Bias& learnt, const Space& space) {
  bias.printed = {};
  bias.printed_times.clear();
  if (learnt.potential) {
    if (bias.potential) fail<UsageError>("the bias '{}' has both a potential and printed values: give one", bias.name);
    bias.potential = learnt.potential;
    bias.table = learnt.table;
  } else if (!bias.has_spring()) {
    bias.centre = learnt.centre;
    bias.stiffness = learnt.stiffness;
  } else {
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      if (learnt.stiffness[cv] == 0) continue;
      bias.stiffness[cv] += learnt.stiffness[cv];
      bias.centre[cv] +=
          space[cv].difference(learnt.centre[cv], bias.centre[cv]) * learnt.stiffness[cv] / bias.stiffness[cv];
    }
  }
  return bias;
}

}  // namespace

void learn_printed_parts(Trajectories& data, const EnergyScale& scale, std::vector<std::string>& doubts) {
  std::map<SharedBias, Bias> converted;
  std::vector<Bias*> alone;
  std::vector<Bias*> windows;
  std::map<std::string, double> factors;
  for (const Segment& segment : data.segments) {
    if (!segment.bias || segment.bias->is_known() || converted.contains(segment.bias)) continue;
    Bias& bias = converted[segment.bias] = *segment.bias;
    const std::string& unit = bias.printed.unit;
    if (!factors.contains(unit)) factors[unit] = scale.factor_from(unit, "the bias", doubts);
    for (double& value : bias.printed.values) value *= factors[unit];
    (bias.has_spring() ? windows : alone).push_back(&bias);
  }
  // A second restraint may have a centre of its own in each window, but it is on a CV that the first leaves free.
  const auto is_second_restraint = [&](const Bias* bias) {
    const std::optional<Spring> spring = spring_through(bias->printed_part(), data.space, scale.kT);
    return spring &&
           std::ranges::equal(spring->stiffness, bias->stiffness, [](double a, double b) { return a * b == 0; });
  };
  if (std::ranges::all_of(windows, is_second_restraint)) {
    alone.insert(alone.end(), windows.begin(), windows.end());
  } else {
    const SharedBias common = learn_printed_bias(pooled(windows, data.space.size()), data.space, scale.kT);
    for (Bias* bias : windows) *bias = with_learnt_part(*bias, *common, data.space);
  }
  for (Bias* bias : alone)
    *bias = with_learnt_part(*bias, *learn_printed_bias(*bias, data.space, scale.kT), data.space);
  std::map<SharedBias, SharedBias> learnt;
  for (auto& [given, bias] : converted) learnt[given] = std::make_shared<Bias>(std::move(bias));
  for (Segment& segment : data.segments) {
    if (learnt.contains(segment.bias)) segment.bias = learnt[segment.bias];
  }
}

SharedBias learn_printed_bias(const Bias& bias, const Space& space, double kT) {
  const PrintedBias printed = bias.printed_part();
  if (const auto spring = spring_through(printed, space, kT))
    return std::make_shared<Bias>(Bias{bias.name, spring->centre, spring->stiffness});
  SteadyPart part(printed, space, kT);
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
        "the bias of {} is still growing: early on it is {:.2g} kT (rms) from its later shape. Give its HILLS or "
        "KERNELS as --hills. "
        "Without them, it is steady enough from {:.5g} on, so add --skip {:.5g}",
        bias.name, miss, part.time_of(first), part.time_of(first));
  }
  fail(
      "the bias of {} is no steady function of the CVs: it is up to {:.2g} kT (rms) from one, and no --skip mends "
      "that. It is still growing or moving, or acts on a CV that --columns leaves out. Give its HILLS or KERNELS as "
      "--hills, or "
      "its free energy with --free-energy beside a short unbiased run",
      bias.name, miss);
}

}  // namespace sdgle
