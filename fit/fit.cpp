// A fit, from top to bottom. docs/method.md has a section for each stage.
#include "fit/fit.hpp"

#include <cmath>

#include "core/progress.hpp"
#include "fit/fingerprint.hpp"
#include "fit/intake.hpp"
#include "fit/judge.hpp"
#include "fit/parameters/ladder.hpp"
#include "fit/records/record_fit.hpp"
#include "fit/slow/walls.hpp"
#include "fit/stages/memory.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/arrivals.hpp"
#include "fit/statistics/independence.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

Model fit_coarse_frames(const FitContext& fit, const Weighing& weighing, PositionViews& views, Model model) {
  const PositionView view = views.at(1);
  begin_with_positions(fit, view, model);
  fit_free_energy(fit, view, weighing, model);
  if (model.exponentials.size() > 0) return model;
  return match_crossings(fit, view, with_starting_ladder(fit, view, model), "matching the crossings");
}

Model fit_fine_frames(const FitContext& whole, const Weighing& weighing, PositionViews& views, Model model) {
  // Runs that fall from their starts are fast on the slopes, and those still on a barrier are the slow ones. That would
  // pass for a higher mass and a lower friction there.
  const bool relaxes = whole.protocol().relaxes();
  const bool falls = relaxes && whole.forces.empty();
  const Trajectories later = falls ? without_beginnings(whole.data) : Trajectories();
  const FitContext fit = whole.of(falls ? later : whole.data);

  const VelocityView view = begin_with_velocities(fit, model);
  fit_hamiltonian(fit, view, weighing, whole.data, model);
  if (fit.options.loss == LossKind::kPrinted) {
    model.memory = fit_by_encoder(fit, view, model);
    return model;
  }
  MemoryFit memory(fit, view, model);
  if (!relaxes) {
    const Crossings& crossings = views.at(judged_stride(fit.data, model.resolution())).crossings;
    add_slow_memory(fit, view.plan, crossings, memory.pilot(), model);
  }
  if (!falls)
    add_lasting_memory(
        fit, view.plan, [&] { return memory.pilot(); }, model);
  memory.choose_size(model);
  memory.refine();
  model.memory = memory.descend();
  return model;
}

Model fit_dynamics(const FitContext& fit, const Weighing& weighing, PositionViews& views, const Model& model) {
  const bool coarse = model.summary.statistics == Statistics::kPositions;
  return coarse ? fit_coarse_frames(fit, weighing, views, model) : fit_fine_frames(fit, weighing, views, model);
}

Model fit_roughly(const FitContext& fit, const Weighing& weighing, PositionViews& views, const Model& model) {
  const FitOptions options = roughened(fit.options);
  Checkpoint none({}, 0, 0);
  const Silence silence;
  return fit_dynamics({fit.data, fit.beginning, {}, options, none, fit.stop}, weighing, views, model);
}

Model fit_model(const Trajectories& given, std::span<const ForceSample> forces, const FitOptions& options) {
  Intake intake(given, forces, options);
  const Trajectories& data = intake.settled ? *intake.settled : given;
  Model model = intake.model;
  Checkpoint checkpoint = checkpoint_for(data, forces, options);
  const Beginning beginning = forces.empty() && !intake.stop
                                  ? beginning_of(data, model.summary.statistics, model.source)
                                  : Beginning::kFirstFrame;
  FitContext fit{data, beginning, forces, options, checkpoint, intake.stop ? &*intake.stop : nullptr};
  if (!options.instrument.empty() && fit_record(fit, model)) {
    remove_compliance(*intake.settled, model.observation.compliance);
    fit.instrument = model.observation.instrument;
  }
  PositionViews views(data);
  if (forces.empty() && !intake.stop && !fit.instrument.blurs() && !data.driven())
    model.walls = options.reuse != nullptr ? options.reuse->walls : walls_in(data);

  take_given_parts(fit, model);
  fit_resolved_paths(fit, views, model);
  const RoughFit rough_fit = [&](const Weighing& so_far) { return fit_roughly(fit, so_far, views, model); };
  const Weighing weighing = weigh_frames(fit, views.histogram, rough_fit, model);
  model = fit_dynamics(fit, weighing, views, model);

  // Left to itself the model dwells at walls where no stopped or driven run did, and the data's step would heat it.
  if (intake.stop || data.driven()) model.time_step /= intake.stop && data.biased() ? 2 : 4;
  if (weighing.cells && model.source == FreeEnergySource::kDriving)
    model.uncertainty.friction = std::hypot(model.uncertainty.friction, tuning::kDiffusionDoubt);
  model.accelerated_rate = accelerated_rate(fit.protocol(), model.kT);
  conclude(fit, views.at(judged_stride(data, model.resolution())).crossings, model);
  return model;
}

}  // namespace

std::string obstacle_to_fit(const Trajectories& data, const FitOptions& options) {
  try {
    check_fit_data(data);
    if (summary_of_usable(data, false, options).statistics == Statistics::kVelocities) {
      static_cast<void>(FitPlan(data, options));
    } else {
      const Silence silence;
      Model model{.space = data.space};
      require_correlated_frames(PositionViews(data).at(1).crossings, model);
    }
  } catch (const Error& problem) {
    return problem.what();
  }
  return "";
}

Model fit(const Trajectories& data, const FitOptions& options) { return fit_model(data, {}, options); }

Model fit(const Dataset& data, const FitOptions& options) {
  if (data.forces.empty()) fail("the dataset has no mean forces: no restrained run reached its centre");
  if (options.kT > 0 && std::abs(options.kT - data.kT) > 1e-4 * data.kT) {
    fail<UsageError>("the dataset was sampled at kT = {:g}, not {:g}: leave out --kT and --temperature", data.kT,
                     options.kT);
  }
  if (!options.free_energy.values.empty())
    fail<UsageError>("a dataset brings its own free energy: leave out --free-energy");
  FitOptions own = options;
  own.kT = data.kT;
  own.energy_unit = data.energy_unit;
  own.time_unit = data.time_unit;
  return fit_model(data.free_runs, data.forces, own);
}

}  // namespace sdgle
