#pragma once

#include <functional>
#include <memory>
#include <string>

#include "core/occupancy.hpp"
#include "fit/context.hpp"
#include "fit/losses/response_loss.hpp"
#include "fit/statistics/exposure.hpp"
#include "fit/statistics/views.hpp"

/// The stages that fit.cpp runs, in its order. Those of the memory of fine frames are in memory.hpp.
namespace sdgle {

/// Holds a reused U and M against the data, or fits a given grid.
void take_given_parts(const FitContext& fit, Model& model);

/// Whether U must come from the forces on the runs: they were driven, or biased and stopped, or they only fall.
bool is_forced(const FitContext& fit, const AdaptiveHistogram& histogram);

/// For such runs, if their frames resolve the velocities and a constant mass and memory describe them: gives the model
/// its U by their likelihood, and in a fit to positions that mass and memory too. Else it does nothing.
void fit_resolved_paths(const FitContext& fit, PositionViews& views, Model& model);

/// What the density of the frames says of U.
struct Weighing {
  std::shared_ptr<const Anchors> cells;  ///< Null where U does not come from these frames.
  Exposure exposure;                     ///< It has no logarithm where the frames have the density of equilibrium.
};

/// A rough model of the data, by which the weights of short runs are corrected.
using RoughFit = std::function<Model(const Weighing&)>;
FitOptions roughened(FitOptions options);

/// Doubts go into the model.
Weighing weigh_frames(const FitContext& fit, const AdaptiveHistogram& histogram, const RoughFit& rough_fit,
                      Model& model);

/// Its part for runs that were driven, or biased and stopped. `weighing` has its cells. Stopped runs give the model its
/// mass and memory too.
void weigh_forced_runs(const FitContext& fit, const RoughFit& rough_fit, Weighing& weighing, Model& model);

/// Trains an untrained network for U/kT on the frames' density, allowing for their exposure.
Network free_energy_of_density(Network network, const Space& space, Occupancy occupancy, const Weighing& weighing,
                               Checkpoint& checkpoint, const nn::TrainOptions& schedule, std::uint64_t seed);

// Coarse frames.

/// Refuses options that need velocities, and frames that are independent; tells the model where there was data.
void begin_with_positions(const FitContext& fit, const PositionView& view, Model& model);

/// Gives the model its free energy, unless it has one.
void fit_free_energy(const FitContext& fit, const PositionView& view, const Weighing& weighing, Model& model);

/// Moves the model's exponentials, and its nominal mass, until its own run has the crossings of the data. `name` is
/// shown, and names the runs in the checkpoint. The result's uncertainty holds that of its friction.
Model match_crossings(const FitContext& fit, const PositionView& view, const Model& start, const std::string& name);

// Fine frames.

/// Chooses the lags and the anchors, and tells the model of them.
VelocityView begin_with_velocities(const FitContext& fit, Model& model);

/// U and M, unless the model has them, and the time step. U comes from `whole`, of which the fit's data may be a part.
void fit_hamiltonian(const FitContext& fit, const VelocityView& view, const Weighing& weighing,
                     const Trajectories& whole, Model& model);

/// A dataset's U, from its mean forces and the density of its free runs together, or from the forces alone if the two
/// disagree. `network` is untrained, and each schedule is the longest for its part.
Network sampled_free_energy(const FitContext& fit, const VelocityView& view, Model& model, Network network,
                            const nn::TrainOptions& for_forces, const nn::TrainOptions& for_both);

/// Velocities show no memory beyond their last lag. Where the model with the `pilot` memory relaxes clearly faster than
/// the data, this fits the crossings of frames far apart, and gives the model the exponentials that outlast the lags.
void add_slow_memory(const FitContext& fit, const FitPlan& plan, const Crossings& crossings, const MemoryModel& pilot,
                     Model& model);

/// Runs that conserve their energy each keep a mean of their own. Where the model with the `pilot` memory does not,
/// this gives it an exponential that outlasts the runs.
void add_lasting_memory(const FitContext& fit, const FitPlan& plan, const std::function<MemoryModel()>& pilot,
                        Model& model);

/// Moves the memory until its simulated C_vv is the data's. It stays as it is where that would cost too much, as with
/// several CVs. `responses` are those of the whole data, and weight the anchors.
MemoryModel descend(const FitContext& fit, const VelocityView& view, const Model& model, const SplitCorrelations& data,
                    const Responses& responses);

/// By the encoder loss as the paper prints it.
MemoryModel fit_by_encoder(const FitContext& fit, const VelocityView& view, const Model& model);

// The end of every fit.

/// The changes of U that scatter as its error does.
Uncertainty energy_uncertainty(const Weighing& weighing);

/// The standard error that the data's noise leaves in the logarithm of a rate, by way of the memory and a nominal mass.
/// `slopes` are those of the crossings by the logarithms of a factor on each.
double friction_error(const Trajectories& data, const Crossings& crossings, const Model& model,
                      const Eigen::MatrixXd& slopes);

/// The same, from the changes that the model keeps of a constant friction.
double friction_error(const Trajectories& data, const Model& model);

/// The same, with the slopes from runs.
double friction_error(const FitContext& fit, const Crossings& crossings, const Model& model);

/// Gives the model the error of its friction, the judge's verdict, and the warnings that follow.
void conclude(const FitContext& fit, const Crossings& crossings, Model& model);

}  // namespace sdgle
