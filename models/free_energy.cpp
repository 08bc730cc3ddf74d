#include "models/free_energy.hpp"

#include <algorithm>
#include <cmath>

#include "autodiff/operations.hpp"
#include "core/error.hpp"
#include "models/inputs.hpp"
#include "models/occupancy_examples.hpp"
#include "nn/mlp.hpp"

namespace sdgle {
namespace {

using autodiff::Index;
using autodiff::Matrix;
using autodiff::Tape;
using autodiff::Var;

// Free energies span many kT, which an output of order 1 would take long to grow to.
constexpr double kEnergyGain = 4;

// ∇(U/kT), per span of each CV.
auto reduced_gradient(const auto& pass, const auto& slopes, const auto& owners) {
  return kEnergyGain * matmul(pass.input_gradient() * slopes, owners);
}

LaneField energy_in_lanes(const Network& network, const Space& space, double gain) {
  return [space, gain = static_cast<float>(gain), mlp = nn::Mlp(network.widths), weights = in_float(network.weights)](
             const PointLanes* x, bool, PointLanes* values) {
    const InputsOf<float> inputs = encode_lanes(space, x);
    const autodiff::FloatVar gradient = reduced_gradient(
        mlp.pass(borrow_row(*inputs.values.tape, weights), inputs.values), inputs.slopes, inputs.owners);
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      const auto wall = static_cast<float>(space[cv].periodic() ? 0 : 1 / (kWallWidth * kWallWidth));
      values[cv] = gain * (lanes_at(gradient, cv) + wall * (x[cv] - x[cv].max(0).min(1)));
    }
  };
}

double median_of(Eigen::VectorXd values) {
  std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
  return values[values.size() / 2];
}

}  // namespace

Wall::Wall(const Variable& variable, double q) {
  const double share = (q - variable.lower) / variable.span();
  const double beyond = variable.periodic() ? 0 : (share - std::clamp(share, 0.0, 1.0)) / kWallWidth;
  energy = beyond * beyond / 2;
  slope = beyond / kWallWidth;
}

Network make_free_energy(const Space& space, std::uint64_t seed) {
  // Many inputs share the first layer's variance, and each must still resolve a narrow well.
  const double gain = std::max(2.0, static_cast<double>(space.size()) / 2);
  const std::int64_t width = space.size() <= 2 ? 32 : 48;
  return make_network(space, {width, width, width, 1}, seed, gain, 0.1);
}

Field free_energy_field(const Network& network, const Space& space, double kT) {
  const std::size_t m = space.size();
  const nn::Mlp mlp(network.widths);
  const Field exact = taped_field(m, 1 + m, [=](Tape& tape, std::span<const double> points, std::span<double> values) {
    const Inputs inputs = encode(tape, space, points);
    const nn::Mlp::Pass pass = mlp.pass(borrow_row(tape, network.weights), inputs.values);
    const Var gradient = reduced_gradient(pass, inputs.slopes, inputs.owners);
    for (Index row = 0; row < gradient.rows; ++row) {
      double* out = &values[row * (1 + m)];
      out[0] = kT * kEnergyGain * pass.output().data[row];
      for (std::size_t cv = 0; cv < m; ++cv) {
        const Wall wall(space[cv], points[row * m + cv]);
        out[0] += kT * wall.energy;
        out[1 + cv] = kT * (gradient.value()(row, cv) + wall.slope) / space[cv].span();
      }
    }
  });
  return FieldWithLanes{exact, space,
                        [=](const LaneUnits& units) { return energy_in_lanes(network, space, kT / units.kT); }};
}

void zero_minimum(Network& network, const Space& space, std::span<const double> points) {
  const std::size_t m = space.size();
  std::vector<double> values(points.size() / m * (1 + m));
  free_energy_field(network, space, 1)(points, values);
  double lowest = values[0];
  for (std::size_t i = 0; i < values.size(); i += 1 + m) lowest = std::min(lowest, values[i]);
  network.weights.back() -= lowest / kEnergyGain;
}

nn::Objective density_loss(const Network& network, const Space& space, const Occupancy& occupancy) {
  const OccupancyExamples examples(occupancy);
  // Under a bias the volumes span more than a float does, so they enter as logarithms.
  constexpr double kNoVolume = -1e3;
  Matrix logarithms(examples.chosen.size(), 1);
  Matrix shares(examples.chosen.size(), 1);
  for (Index row = 0; row < shares.rows(); ++row) {
    const std::size_t point = examples.chosen[row];
    logarithms(row) = std::max(kNoVolume, std::log(occupancy.volume[point] / occupancy.usual_share[point]));
    shares(row) = occupancy.share[point] / occupancy.usual_share[point];
  }
  const auto loss = [logarithms, shares, mlp = nn::Mlp(network.widths), inputs = encoded(space, examples.points)](
                        const auto& weights, std::span<const std::size_t> batch) {
    const auto rows = [&](const Matrix& table) { return take_rows(*weights.tape, table, batch); };
    const auto energy = kEnergyGain * mlp(weights, rows(inputs));
    return sum(exp(rows(logarithms) - energy) + energy * rows(shares));
  };
  return {examples.chosen.size(), nn::FloatLoss::of(loss)};
}

nn::Objective value_loss(const Network& network, const Space& space, std::span<const double> points,
                         std::span<const double> values, std::span<const double> weights) {
  const auto loss = [targets = Matrix(Matrix::Map(values.data(), std::ssize(values), 1)),
                     roots = Matrix(Matrix::Map(weights.data(), std::ssize(weights), 1).cwiseSqrt()),
                     mlp = nn::Mlp(network.widths),
                     inputs = encoded(space, points)](const auto& parameters, std::span<const std::size_t> batch) {
    const auto rows = [&](const Matrix& table) { return take_rows(*parameters.tape, table, batch); };
    return sum_of_squares((kEnergyGain * mlp(parameters, rows(inputs)) - rows(targets)) * rows(roots));
  };
  return {values.size(), nn::FloatLoss::of(loss)};
}

ForceTargets::ForceTargets(const Space& space, double kT, std::span<const ForceSample> samples) {
  if (samples.empty()) fail("there are no mean forces to fit the free energy to");
  const auto m = std::ssize(space);
  gradients.resize(std::ssize(samples), m);
  Matrix errors(samples.size(), m);
  for (Index row = 0; row < gradients.rows(); ++row) {
    const ForceSample& sample = samples[row];
    if (std::ssize(sample.position) != m || std::ssize(sample.force) != m || std::ssize(sample.error) != m) {
      fail("mean force {} does not have one entry for each of the {} CVs", row + 1, m);
    }
    points.insert(points.end(), sample.position.begin(), sample.position.end());
    for (Index cv = 0; cv < m; ++cv) {
      gradients(row, cv) = -sample.force[cv] * space[cv].span() / kT;
      errors(row, cv) = sample.error[cv] * space[cv].span() / kT;
    }
  }
  // A short run's own error is noisy, so the usual error counts for more. The share of the force keeps steep walls,
  // which nothing visits, from ruling the fit.
  precisions.resize(std::ssize(samples), m);
  for (Index cv = 0; cv < m; ++cv) {
    const double usual_error = median_of(errors.col(cv));
    const double least = 0.02 * median_of(gradients.col(cv).cwiseAbs()) + 1e-6;
    precisions.col(cv) = (0.75 * usual_error * usual_error + 0.25 * errors.col(cv).array().square() + least * least +
                          (0.03 * gradients.col(cv).array()).square())
                             .rsqrt();
  }
}

nn::Objective force_loss(const Network& network, const Space& space, double kT, std::span<const ForceSample> samples) {
  const ForceTargets targets(space, kT, samples);
  Tape tape;
  const Inputs inputs = encode(tape, space, targets.points);
  const auto loss = [=, mlp = nn::Mlp(network.widths), values = Matrix(inputs.values.value()),
                     slopes = Matrix(inputs.slopes.value()),
                     owners = Matrix(inputs.owners.value())](const auto& weights, std::span<const std::size_t> batch) {
    const auto rows = [&](const Matrix& table) { return take_rows(*weights.tape, table, batch); };
    const auto gradient = reduced_gradient(mlp.pass(weights, rows(values)), rows(slopes), weights.tape->borrow(owners));
    return sum_of_squares((gradient - rows(targets.gradients)) * rows(targets.precisions));
  };
  return {samples.size(), nn::FloatLoss::of(loss)};
}

}  // namespace sdgle
