#include "fit/reuse.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "fit/statistics/anchors.hpp"
#include "fit/statistics/fluctuations.hpp"
#include "fit/tuning.hpp"
#include "fit/warnings.hpp"
#include "simulation/measure/comparable.hpp"
#include "simulation/measure/density.hpp"

namespace sdgle {

std::optional<Trajectories> in_order_of(const Space& space, const Trajectories& data) {
  if (data.biased() || std::ranges::equal(space, data.space, {}, &Variable::name, &Variable::name) ||
      !std::ranges::is_permutation(space, data.space, {}, &Variable::name, &Variable::name))
    return std::nullopt;
  Trajectories ordered = data;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    const std::size_t from = std::ranges::find(data.space, space[cv].name, &Variable::name) - data.space.begin();
    ordered.space[cv] = data.space[from];
    for (std::size_t run = 0; run < data.segments.size(); ++run) {
      std::ranges::copy(data.segments[run].q(from), ordered.segments[run].q(cv).begin());
      std::ranges::copy(data.segments[run].v(from), ordered.segments[run].v(cv).begin());
    }
  }
  return ordered;
}

void reuse_hamiltonian(const Model& stored, Model& model) {
  const auto same_period = [](const Variable& a, const Variable& b) {
    return std::abs(a.period - b.period) <= 1e-6 * a.period;
  };
  if (!std::ranges::equal(stored.space, model.space, same_period))
    fail("the model to be reused has other CVs or periods than the data");
  if (std::abs(stored.kT - model.kT) > 1e-6 * model.kT) {
    fail("the model to be reused has kT = {:g}, but this fit has {:g}", stored.kT, model.kT);
  }
  model.space = stored.space;
  model.free_energy = stored.free_energy;
  model.mass = stored.mass;
  model.source = stored.source;
  model.uncertainty = stored.uncertainty;
  model.uncertainty.frictions.clear();
}

void reuse_hamiltonian(const Model& stored, const Trajectories& data, Model& model) {
  model.space = data.space;
  reuse_hamiltonian(stored, model);
  require_same_system(stored.space, data, "the model to be reused", "the data");
  for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
    const Variable& ours = stored.space[cv];
    const std::string& theirs = data.space[cv].name;
    const auto is_given = [](const std::string& name) { return !name.empty() && !name.starts_with("col"); };
    if (ours.name != theirs && is_given(ours.name) && is_given(theirs))
      keep_warning(model, fmt::format("'{}' of the data is taken to be '{}' of the reused model", theirs, ours.name));
    const double outside = ours.periodic() ? 0 : 1 - density(data, {{cv, ours.lower, ours.upper, 1}})[0];
    if (outside <= tuning::kMostOutside) continue;
    fail(
        "in {:.0f} % of the data, '{}' is outside {:.4g} to {:.4g}, where the reused model knows no free energy: check "
        "the units, or leave out --reuse",
        100 * outside, theirs, ours.lower, ours.upper);
  }
}

void require_agreement(const Trajectories& data, const Model& model, bool with_mass) {
  constexpr std::string_view kAdvice = "check the units and the order of the CVs, or leave out --reuse";
  if (const double ratio = fluctuation_ratio(data, model); contradicts(ratio))
    fail("the data contradicts the reused free energy: it fluctuates as if that were {:.2g} times as large; {}", ratio,
         kAdvice);
  if (!with_mass) return;
  const Segment sample = sample_frames(data, 1024);
  const Dynamics dynamics = model.dynamics();
  const std::size_t m = data.space.size();
  Eigen::ArrayXd found = Eigen::ArrayXd::Zero(m);
  Eigen::ArrayXd expected = found;
  std::vector<double> point(m);
  for (std::size_t frame = 0; frame < sample.frames; ++frame) {
    for (std::size_t cv = 0; cv < m; ++cv) {
      point[cv] = sample.q(cv)[frame];
      found[cv] += std::pow(sample.v(cv)[frame], 2);
    }
    expected += model.kT * inverse_mass_at(dynamics, point).diagonal().array();
  }
  for (std::size_t cv = 0; cv < m; ++cv) {
    if (!contradicts(std::pow(found[cv] / expected[cv], 2))) continue;
    fail("the data contradicts the reused mass: '{}' moves {:.2g} times as fast as that allows; {}",
         model.space[cv].name, std::sqrt(found[cv] / expected[cv]), kAdvice);
  }
}

}  // namespace sdgle
