#include "core/error.hpp"
#include "fit/reuse.hpp"
#include "fit/stages/given_free_energy.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/independence.hpp"
#include "fit/tuning.hpp"
#include "fit/warnings.hpp"

namespace sdgle {
namespace {

std::vector<SupportCell> support_of(const Trajectories& data, const Anchors& anchors) {
  const auto m = std::ssize(data.space);
  const double duration = static_cast<double>(data.frames()) * data.dt;
  std::vector<SupportCell> cells;
  auto centre = anchors.centres().begin();
  auto reach = anchors.reaches().begin();
  for (const double share : anchors.shares()) {
    cells.push_back({{centre, centre + m}, {reach, reach + m}, share * duration});
    centre += m;
    reach += m;
  }
  return cells;
}

}  // namespace

void take_given_parts(const FitContext& fit, Model& model) {
  const FitOptions& options = fit.options;
  if (options.reuse != nullptr && !fit.protocol().relaxes()) {
    const bool with_mass = !options.reuse->nominal_mass && model.summary.statistics == Statistics::kVelocities;
    require_agreement(fit.data, model, with_mass);
  }
  if (!options.free_energy.values.empty()) fit_energy_grid(fit.data, options, fit.checkpoint, model);
}

void begin_with_positions(const FitContext& fit, const PositionView& view, Model& model) {
  const FitOptions& options = fit.options;
  if (options.loss != LossKind::kResponse)
    fail<UsageError>("the encoder loss needs velocities, but this fit is to positions, as {}", model.summary.reason);
  if (options.anchors > 0 || options.steps > 0 || options.lag_range > 0 || options.refinements >= 0) {
    warn("--anchors, --steps, --lag-range and --refinements have no effect on a fit to positions");
  }
  require_correlated_frames(view.crossings, model);
  const std::size_t cells = tuning::kCellsOfOne * fit.data.space.size();
  model.support = support_of(fit.data, Anchors(fit.data, cells, fit.random(FitContext::kAnchors)));
}

VelocityView begin_with_velocities(const FitContext& fit, Model& model) {
  const FitPlan plan(fit.data, fit.options);
  VelocityView view{plan, Anchors(fit.data, plan.anchors, fit.random(FitContext::kAnchors))};
  model.lag_range = plan.spacing * static_cast<double>(plan.lags);
  model.support = support_of(fit.data, view.anchors);
  note(fmt::format("fitting at {} anchors, with lags every {:g} up to {:g}", view.anchors.size(), plan.spacing,
                   model.lag_range));
  if (model.lag_range < plan.scales.ringing) {
    keep_warning(model, fmt::format("the velocity stays correlated for {:.3g}, but the lags fitted end at {:.3g}: use "
                                    "longer segments or a longer lag range",
                                    plan.scales.ringing, model.lag_range));
  }
  return view;
}

}  // namespace sdgle
