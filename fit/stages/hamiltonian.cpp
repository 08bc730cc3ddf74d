#include <algorithm>
#include <cmath>

#include "fit/stages/stages.hpp"
#include "fit/statistics/denoised_histogram.hpp"
#include "fit/statistics/fluctuations.hpp"
#include "fit/statistics/occupancy.hpp"
#include "fit/tuning.hpp"
#include "models/free_energy.hpp"
#include "models/mass.hpp"

namespace sdgle {
namespace {

// Less data gets fewer steps, which keeps a network from following its noise.
nn::TrainOptions schedule_for(const FitContext& fit, double most_steps, double independent_values) {
  const double share = std::clamp(std::sqrt(independent_values / tuning::kPlentifulPieces), 0.1, 1.0);
  return {.steps = std::max<std::size_t>(300, fit.options.scaled(most_steps * share)),
          .batch_size = tuning::kBatch,
          .rate = {tuning::kRate, tuning::kLastRate, 2}};
}

Network free_energy_of(const FitContext& fit, const VelocityView& view, const Weighing& weighing, Model& model,
                       Occupancy occupancy) {
  const std::uint64_t seed = fit.random(FitContext::kFreeEnergy).bits();
  Network network = make_free_energy(model.space, seed);
  if (fit.forces.empty()) {
    if (fit.protocol().at_equilibrium() && model.space.size() == 1)
      occupancy.share = denoised_histogram(fit.data, occupancy.size());
    return free_energy_of_density(network, model.space, std::move(occupancy), weighing, fit.checkpoint,
                                  schedule_for(fit, tuning::kEnergySteps, view.plan.independent_pieces), seed);
  }
  network = sampled_free_energy(fit, view, model, network,
                                schedule_for(fit, tuning::kEnergySteps, static_cast<double>(fit.forces.size())),
                                schedule_for(fit, tuning::kEnergySteps, view.plan.independent_pieces));
  zero_minimum(network, model.space, occupancy.points);
  return network;
}

MassModel fit_mass(const FitContext& fit, const VelocityView& view, const Model& model, const Occupancy& occupancy) {
  const std::uint64_t seed = fit.random(FitContext::kMass).bits();
  MassModel mass = make_mass(model.space, model.kT, occupancy, seed);
  mass.network.weights = fit.checkpoint.train("fitting the mass", mass_loss(mass, model.space, model.kT, occupancy),
                                              schedule_for(fit, tuning::kEnergySteps / 3, view.plan.independent_pieces),
                                              mass.network.weights, seed);
  return mass;
}

// The bath's step is exact, so what limits the step is the leapfrog: the mean frequency in U, from
// ⟨∇Uᵀ M⁻¹ ∇U⟩ = kT ⟨tr M⁻¹ ∇²U⟩, and the distance that one step covers.
double longest_time_step(const Trajectories& data, const Model& model) {
  const std::size_t m = model.space.size();
  std::vector<double> points;
  const Eigen::MatrixXd gradients = sampled_gradients(data, model, points);
  std::vector<double> masses(points.size() * (1 + m) * m);
  inverse_mass_field(model.mass, model.space)(points, masses);
  double square_frequency = 0;
  double square_speed = 0;
  for (Eigen::Index point = 0; point < gradients.rows(); ++point) {
    const auto gradient = gradients.row(point);
    const double* inverse = &masses[point * (1 + m) * m * m];
    for (std::size_t e = 0; e < m * m; ++e) square_frequency += gradient[e / m] * inverse[e] * gradient[e % m];
    for (std::size_t cv = 0; cv < m; ++cv) square_speed += inverse[cv * (m + 1)] / std::pow(model.space[cv].span(), 2);
  }
  const auto rms = [&](double sum) { return std::sqrt(sum * model.kT / static_cast<double>(points.size())); };
  return std::min(tuning::kFinePhase / rms(square_frequency), tuning::kStepDistance / rms(square_speed));
}

}  // namespace

void fit_hamiltonian(const FitContext& fit, const VelocityView& view, const Weighing& weighing,
                     const Trajectories& whole, Model& model) {
  if (fit.options.reuse == nullptr || fit.options.reuse->nominal_mass) {
    const auto occupancy_of = [&](const Trajectories& data) {
      return measure_occupancy(data, view.anchors, fit.random(FitContext::kOccupancy));
    };
    const Occupancy occupancy = occupancy_of(fit.data);
    model.mass = fit_mass(fit, view, model, occupancy);
    if (model.free_energy.widths.empty())
      model.free_energy =
          free_energy_of(fit, view, weighing, model, &whole != &fit.data ? occupancy_of(whole) : occupancy);
  }
  model.time_step = view.plan.spacing / std::ceil(view.plan.spacing / longest_time_step(fit.data, model));
}

}  // namespace sdgle
