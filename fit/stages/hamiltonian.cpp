#include <algorithm>
#include <cmath>

#include "fit/stages/free_energy.hpp"
#include "fit/stages/job.hpp"
#include "fit/stages/sampled_free_energy.hpp"
#include "fit/statistics/denoised_histogram.hpp"
#include "fit/statistics/occupancy.hpp"
#include "fit/tuning.hpp"
#include "models/free_energy.hpp"
#include "models/mass.hpp"

namespace sdgle {
namespace {

// Less data gets fewer steps, which keeps a network from following its noise.
nn::TrainOptions schedule_for(const FitJob& job, double most_steps, double independent_values) {
  const double share = std::clamp(std::sqrt(independent_values / tuning::kPlentifulPieces), 0.1, 1.0);
  return {.steps = std::max<std::size_t>(300, job.scaled(most_steps * share)),
          .batch_size = tuning::kBatch,
          .rate = {tuning::kRate, tuning::kLastRate, 2}};
}

Network free_energy_of(FitJob& job, const Model& model, Occupancy occupancy) {
  const std::uint64_t seed = job.random(FitJob::kFreeEnergy).bits();
  Network network = make_free_energy(model.space, seed);
  if (job.forces.empty()) {
    if (job.at_equilibrium() && model.space.size() == 1)
      occupancy.share = denoised_histogram(job.data, occupancy.size());
    return free_energy_of_density(network, model.space, std::move(occupancy), job.provenance, job.checkpoint,
                                  schedule_for(job, tuning::kFineEnergySteps, job.plan.independent_pieces), seed);
  }
  // A checkpoint's stages that rest on another kind of U must not be mixed in.
  job.checkpoint.begin_branch("sampled");
  network = sampled_free_energy(job, model, network,
                                schedule_for(job, tuning::kFineEnergySteps, static_cast<double>(job.forces.size())),
                                schedule_for(job, tuning::kFineEnergySteps, job.plan.independent_pieces));
  zero_minimum(network, model.space, occupancy.points);
  return network;
}

MassModel fit_mass(FitJob& job, const Model& model, const Occupancy& occupancy) {
  const std::uint64_t seed = job.random(FitJob::kMass).bits();
  MassModel mass = make_mass(model.space, model.kT, occupancy, seed);
  mass.network.weights = job.checkpoint.train("fitting the mass", mass_loss(mass, model.space, model.kT, occupancy),
                                              schedule_for(job, tuning::kMassSteps, job.plan.independent_pieces),
                                              mass.network.weights, seed);
  return mass;
}

// The bath's step is exact, so what limits the step is the leapfrog: the mean frequency in U, from
// ⟨∇Uᵀ M⁻¹ ∇U⟩ = kT ⟨tr M⁻¹ ∇²U⟩, and the distance that one step covers.
double longest_time_step(const FitJob& job, const Model& model) {
  const std::size_t m = model.space.size();
  std::vector<double> points;
  const Eigen::MatrixXd gradients = sampled_gradients(job.data, model, points);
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

void fit_hamiltonian(FitJob& job, Model& model, const Trajectories* whole) {
  if (job.options.reuse == nullptr || job.options.reuse->nominal_mass) {
    const auto occupancy_of = [&](const Trajectories& data) {
      return measure_occupancy(data, job.anchors, job.random(FitJob::kOccupancy));
    };
    const Occupancy occupancy = occupancy_of(job.data);
    model.mass = fit_mass(job, model, occupancy);
    if (model.free_energy.widths.empty())
      model.free_energy = free_energy_of(job, model, whole != nullptr ? occupancy_of(*whole) : occupancy);
  }
  model.time_step = job.plan.spacing / std::ceil(job.plan.spacing / longest_time_step(job, model));
}

}  // namespace sdgle
