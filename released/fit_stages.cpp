#include "released/fit_stages.hpp"

#include <utility>

#include "core/error.hpp"
#include "fit/judge.hpp"
#include "fit/parameters/ladder.hpp"
#include "fit/reuse.hpp"
#include "fit/stages/memory.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/model_correlations.hpp"
#include "fit/statistics/model_crossings.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

FitContext context_of(FitJob& job) {
  return {job.data, job.provenance.beginning, job.forces, job.options, job.checkpoint};
}

FitContext context_of(const PositionJob& job) {
  return {job.data, job.provenance.beginning, {}, job.options, job.checkpoint};
}

VelocityView view_of(const FitJob& job) { return {job.plan, job.anchors}; }

PositionView view_of(const PositionJob& job) { return {job.moves, job.histogram, job.crossings}; }

Weighing weighing_of(const Provenance& provenance) { return {provenance.cells, provenance.exposure}; }

}  // namespace

Provenance provenance_of(const Trajectories& data, const FitOptions& options, Checkpoint& checkpoint,
                         const QuickFit& quick_fit, Model& model) {
  Model own = model;
  const bool given = !options.free_energy.values.empty();
  own.source = given ? FreeEnergySource::kGrid : FreeEnergySource::kPlain;
  const Beginning beginning = beginning_of(data, own.summary.statistics, own.source);
  if (beginning == Beginning::kEquilibrium || given) return {beginning, own.source};
  const FreeEnergySource source = data.biased() ? FreeEnergySource::kReweighting : FreeEnergySource::kTransitions;
  if (options.reuse != nullptr) return {beginning, source};
  const auto with = [&](const Weighing& weighing) {
    return Provenance{beginning, source, weighing.cells, weighing.exposure};
  };
  own.free_energy = {};
  const Weighing weighing = weigh_frames(
      {data, beginning, {}, options, checkpoint}, PositionViews(data).histogram,
      [&](const Weighing& so_far) { return quick_fit(with(so_far)); }, own);
  model.warnings = own.warnings;
  return with(weighing);
}

Uncertainty energy_uncertainty(const Provenance& provenance) { return energy_uncertainty(weighing_of(provenance)); }

void weigh_frames(Fitting& fit, Model (*run_stages)(Fitting)) {
  if (fit.rough) return;
  const FitOptions quick = roughened(fit.options);
  const auto rough_model = [&](const Provenance& provenance) {
    const Silence silence;
    return run_stages({fit.data, {}, quick, fit.model, Checkpoint({}, 0, 0), provenance, true});
  };
  fit.provenance = fit.forces.empty() ? provenance_of(fit.data, fit.options, fit.checkpoint, rough_model, fit.model)
                                      : Provenance{Beginning::kFirstFrame};
  if (fit.options.reuse != nullptr) return;
  fit.model.source = fit.provenance.source;
  fit.model.uncertainty = energy_uncertainty(fit.provenance);
}

void take_given_parts(Fitting& fit) {
  take_given_parts({fit.data, fit.provenance.beginning, fit.forces, fit.options, fit.checkpoint}, fit.model);
}

void require_agreement(const Trajectories& data, const Provenance& provenance, const Model& model, bool with_mass) {
  if (!provenance.relaxes()) require_agreement(data, model, with_mass);
}

Network free_energy_of_density(Network network, const Space& space, Occupancy occupancy, const Provenance& provenance,
                               Checkpoint& checkpoint, const nn::TrainOptions& schedule, std::uint64_t seed) {
  return free_energy_of_density(std::move(network), space, std::move(occupancy), weighing_of(provenance), checkpoint,
                                schedule, seed);
}

PositionJob& begin_with_positions(Fitting& fit) {
  PositionJob& job = fit.positions.emplace(fit.data, fit.options, fit.checkpoint, 1, fit.provenance);
  begin_with_positions(context_of(job), view_of(job), fit.model);
  return job;
}

void fit_free_energy(PositionJob& job, Model& model) {
  fit_free_energy(context_of(job), view_of(job), weighing_of(job.provenance), model);
}

Model with_starting_ladder(const PositionJob& job, Model model) {
  return with_starting_ladder(context_of(job), view_of(job), std::move(model));
}

Network train_shapes(PositionJob& job, const Space& space) {
  Trajectories data = job.data;
  data.space = space;
  return shapes_of(context_of(job).of(data), view_of(job)).network;
}

Eigen::VectorXd local_step_sizes(const PositionJob& job) {
  return step_sizes_in(job.crossings.partitions().regions(), job.data, job.moves);
}

Model match_crossings(PositionJob& job, const Model& start, const MatchOptions& options) {
  FitOptions own = job.options;
  own.effort *= options.share;
  return match_crossings({job.data, job.provenance.beginning, {}, own, job.checkpoint}, view_of(job), start,
                         options.name);
}

void fit_to_positions(PositionJob& job, Model& model) {
  fit_free_energy(job, model);
  model = match_crossings(job, with_starting_ladder(job, model), {.name = "matching the crossings"});
}

double cost_of_step(const Model& model) { return nanoseconds_of_frame(model.dynamics(), model.time_step); }

std::optional<Misses> own_misses(const PositionJob& job, const std::string& /*name*/, const Model& model,
                                 PositionJob::Stream stream, double share) {
  Random random = job.random(stream);
  const CrossingRuns runs(job, model, Random(random.bits()));
  const double seconds = 3 * share * static_cast<double>(model.space.size()) * std::sqrt(job.options.effort);
  const double frames = std::min(runs.affordable(model, seconds), 40 * job.crossings.frames);
  try {
    return Misses{job.crossings.values(runs.run(model.dynamics(), frames, random.bits())) - job.crossings.observed,
                  std::sqrt(1 + 3 * job.crossings.frames / frames)};
  } catch (const UnstableRun&) {
    return std::nullopt;
  }
}

double friction_error(const PositionJob& job, const Model& model) {
  return friction_error(context_of(job), job.crossings, model);
}

void judge(PositionJob& job, Model& model) { conclude(context_of(job), job.crossings, model); }

FitJob& begin_with_velocities(Fitting& fit) {
  if (fit.provenance.relaxes() && fit.forces.empty()) fit.later = without_beginnings(fit.data);
  const Trajectories& data = fit.later ? *fit.later : fit.data;
  const VelocityView view =
      begin_with_velocities({data, fit.provenance.beginning, fit.forces, fit.options, fit.checkpoint}, fit.model);
  FitJob& job = fit.velocities.emplace(
      FitJob{data, fit.forces, fit.options, view.plan, view.anchors, std::move(fit.checkpoint), fit.provenance});
  fit.positions.emplace(fit.data, fit.options, job.checkpoint, view.plan.stride, fit.provenance);
  return job;
}

void fit_hamiltonian(FitJob& job, Model& model, const Trajectories* whole) {
  fit_hamiltonian(context_of(job), view_of(job), weighing_of(job.provenance), whole != nullptr ? *whole : job.data,
                  model);
}

Network sampled_free_energy(FitJob& job, const Model& model, Network network, const nn::TrainOptions& for_forces,
                            const nn::TrainOptions& for_both) {
  Model own = model;
  return sampled_free_energy(context_of(job), view_of(job), own, std::move(network), for_forces, for_both);
}

void add_slow_memory(FitJob& job, const PositionJob& positions, const MemoryModel& pilot, Model& model) {
  add_slow_memory(context_of(job), job.plan, positions.crossings, pilot, model);
}

double cost_of_frame(const FitJob& job, const Model& model) {
  return nanoseconds_of_frame(model.dynamics(), job.plan.spacing);
}

Correlations simulated_correlations(const FitJob& job, const Model& model, std::size_t round, double frames) {
  return model_correlations({job.data, job.provenance.beginning}, view_of(job), model.dynamics(),
                            static_cast<double>(job.scaled(frames)), Random(job.options.seed, round).bits());
}

Correlations simulated_correlations(const FitJob& job, const Model& model, std::size_t round) {
  return simulated_correlations(
      job, model, round, correlation_frames({job.data, job.provenance.beginning}, view_of(job), model.dynamics(), 1));
}

Refined refine(FitJob& job, Model model, const Responses& data, const Eigen::ArrayXd& origins, const std::string& name,
               const Retrain& retrain, const MomentumHistory* history) {
  return refine(context_of(job), view_of(job), std::move(model), data, origins, name, retrain, history);
}

MemoryModel descend(FitJob& job, const Model& model, const SplitCorrelations& data, const Responses& responses) {
  return descend(context_of(job), view_of(job), model, data, responses);
}

MemoryModel fit_by_response(FitJob& job, const Model& model) {
  Model copy = model;
  return fit_by_response(job, copy, nullptr);
}

MemoryModel fit_by_response(FitJob& job, Model& model, const std::function<void(const MemoryModel&)>& reconsider) {
  ResponseFit memory(job, model);
  if (reconsider) reconsider(memory.pilot());
  memory.choose_size(model);
  memory.refine();
  return memory.descend();
}

MemoryModel fit_by_encoder(FitJob& job, const Model& model) {
  return fit_by_encoder(context_of(job), view_of(job), model);
}

CrossingRuns::CrossingRuns(const PositionJob& job, const Model& model, Random random)
    : runs_(std::make_shared<ModelCrossings>(context_of(job).protocol(), job.crossings, model.dynamics(), random)) {}

Crossings::Sums CrossingRuns::run(const Dynamics& dynamics, double frames, std::uint64_t seed) const {
  return runs_->run(dynamics, frames, seed);
}

std::vector<Crossings::Sums> CrossingRuns::side_by_side(std::span<const Dynamics> models, double frames,
                                                        std::uint64_t seed) const {
  return runs_->side_by_side(models, frames, seed);
}

double CrossingRuns::affordable(const Model& model, double seconds, bool /*shared_noise*/) const {
  return runs_->affordable(model.dynamics(), seconds / static_cast<double>(model.space.size()));
}

Ladder::Ladder(const PositionJob& job, Model start)
    : family_(std::make_shared<LadderFamily>(job.data, job.crossings.interval, std::move(start))) {
  centres = family_->centres;
  widths = family_->widths;
}

void Ladder::add_shapes(Network shapes, const Eigen::VectorXd& step_sizes) {
  LadderFamily shaped = *family_;
  shaped.centres = centres;
  shaped.widths = widths;
  shaped.add_shapes({std::move(shapes), {}, step_sizes});
  centres = shaped.centres;
  widths = shaped.widths;
  family_ = std::make_shared<LadderFamily>(std::move(shaped));
}

Model Ladder::at(const Eigen::VectorXd& amounts) const { return family_->at(amounts); }
Eigen::Index Ladder::constants() const { return family_->constants(); }
Eigen::Index Ladder::patterns() const { return family_->patterns(); }
Eigen::Index Ladder::shapes() const { return family_->shapes(); }

struct ResponseFit::Parts {
  Parts(FitJob& job, Model model) : fit(context_of(job)), view(view_of(job)), memory(fit, view, std::move(model)) {}

  FitContext fit;
  VelocityView view;
  MemoryFit memory;
};

ResponseFit::ResponseFit(FitJob& job, Model model) : parts_(std::make_shared<Parts>(job, std::move(model))) {}
MemoryModel ResponseFit::pilot() { return parts_->memory.pilot(); }
void ResponseFit::choose_size(const Model& model) { parts_->memory.choose_size(model); }
void ResponseFit::refine() { parts_->memory.refine(); }
MemoryModel ResponseFit::descend() { return parts_->memory.descend(); }

}  // namespace sdgle
