#include "simulation/measure/comparable.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/error.hpp"
#include "simulation/measure/density.hpp"

namespace sdgle {
namespace {

std::string period_text(const Variable& variable) {
  return variable.periodic() ? fmt::format("the period {:.6g}", variable.period) : "no period";
}

// `slack` is in spans.
void require_within(const Variable& variable, double value, double slack, std::string_view what) {
  if (!(std::abs(value - variable.lower - variable.span() / 2) > (0.5 + slack) * variable.span())) return;
  const bool radians = std::abs(variable.period - 2 * std::numbers::pi) < 1e-3;
  const std::string unit = !variable.unit.empty() ? variable.unit : radians ? "radians" : "the data's unit";
  fail<UsageError>("{}: {} = {:g} is far outside its range, {:.4g} to {:.4g} in {}: check the unit", what,
                   variable.name, value, variable.lower, variable.lower + variable.span(), unit);
}

}  // namespace

void require_same_system(const Space& model, const Trajectories& data, std::string_view model_name,
                         std::string_view data_name) {
  if (model.size() != data.space.size()) {
    fail("{} has {} CV(s) but {} has {}: choose the model's CVs with --columns", model_name, model.size(), data_name,
         data.space.size());
  }
  for (std::size_t cv = 0; cv < model.size(); ++cv) {
    const Variable& ours = model[cv];
    const Variable& theirs = data.space[cv];
    if (ours.name != theirs.name && std::ranges::count(data.space, ours.name, &Variable::name) > 0) {
      fail("'{}' is CV {} of {} but not of {}: put the columns in the model's order with --columns", ours.name, cv,
           model_name, data_name);
    }
    if (std::abs(ours.period - theirs.period) > 1e-4 * ours.period) {
      fail("'{}' has {} in {} but {} in {}: check the units and --period", ours.name, period_text(ours), model_name,
           period_text(theirs), data_name);
    }
    if (ours.periodic() || !(ours.upper > ours.lower)) continue;
    const double outside = 1 - density(data, {{cv, ours.lower, ours.upper, 1}})[0];
    if (outside > 0.5) {
      fail("in {:.0f} % of {}, '{}' is outside {:.4g} to {:.4g}, the range of {}: check the units and --columns",
           100 * outside, data_name, theirs.name, ours.lower, ours.upper, model_name);
    }
  }
}

void require_near_period(const Space& space, std::span<const double> points, std::string_view what) {
  for (std::size_t e = 0; e < points.size(); ++e) {
    if (space[e % space.size()].periodic()) require_within(space[e % space.size()], points[e], 1, what);
  }
}

void require_near_data(const Space& space, std::span<const double> points, std::string_view what) {
  constexpr double kUpTheWall = 0.2;  // where it has risen by 50 kT
  require_near_period(space, points, what);
  for (std::size_t e = 0; e < points.size(); ++e) {
    if (!space[e % space.size()].periodic()) require_within(space[e % space.size()], points[e], kUpTheWall, what);
  }
}

}  // namespace sdgle
