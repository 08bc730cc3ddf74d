#include "fit/fit.hpp"

#include <cmath>

#include "core/progress.hpp"
#include "fit/stages/fitting.hpp"
#include "fit/stages/intake.hpp"
#include "fit/stages/ladder.hpp"
#include "fit/stages/matching.hpp"
#include "fit/stages/positions.hpp"
#include "fit/stages/response.hpp"
#include "fit/stages/slow_memory.hpp"
#include "fit/stages/verdict.hpp"

namespace sdgle {
namespace {

// docs/method.md has a section for each stage.
Model run_stages(Fitting fit) {
  Model& model = fit.model;
  weigh_frames(fit, run_stages);
  take_given_parts(fit);
  if (model.summary.statistics == Statistics::kPositions) {
    PositionJob& job = begin_with_positions(fit);
    fit_free_energy(job, model);
    model = with_starting_ladder(job, model);
    model = match_crossings(job, model, {.name = "matching the crossings"});
  } else {
    FitJob& job = begin_with_velocities(fit);
    fit_hamiltonian(job, model, fit.later ? &fit.data : nullptr);
    if (fit.options.loss == LossKind::kPrinted) {
      model.memory = fit_by_encoder(job, model);
    } else {
      ResponseFit memory(job, model);
      if (!fit.provenance.relaxes()) add_slow_memory(job, *fit.positions, memory.pilot(), model);
      memory.choose_size(model);
      memory.refine();
      model.memory = memory.descend();
    }
  }
  if (!fit.rough) judge(*fit.positions, model);
  return model;
}

Model fit_model(const Trajectories& given, std::span<const ForceSample> forces, const FitOptions& options) {
  const Intake intake(given, forces, options);
  const Trajectories& data = intake.settled ? *intake.settled : given;
  return run_stages({data, forces, options, intake.model, checkpoint_for(data, forces, options)});
}

}  // namespace

std::string obstacle_to_fit(const Trajectories& data, const FitOptions& options) {
  try {
    check_fit_data(data);
    if (summary_of_usable(data, false, options).statistics == Statistics::kVelocities) {
      static_cast<void>(FitPlan(data, options));
    } else {
      const Silence silence;
      Checkpoint none({}, 0, 0);
      Model model{.space = data.space};
      require_correlated_frames(PositionJob(data, options, none, 1).crossings, model);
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
