// A small change δU multiplies the flux over a pass by the mean of exp(−δU) over its bottleneck, and the weight of a
// basin by that over the basin. So no further run is needed.
#include <algorithm>
#include <cmath>

#include "analysis/rates/methods.hpp"
#include "simulation/rare/flux.hpp"

namespace sdgle {
namespace {

class BarrierErrors {
 public:
  BarrierErrors(const Model& model, const Rates& rates)
      : dynamics_(with_force(model.dynamics(), rates.force)),
        grid_(dynamics_),
        basins_(dynamics_, grid_, rates.states) {
    const std::size_t m = model.space.size();
    const std::vector<double>& points = model.uncertainty.points;
    for (std::size_t cell = 0; cell < grid_.size(); ++cell) {
      const std::vector<double> centre = grid_.centre(cell);
      std::pair<double, std::size_t> nearest{HUGE_VAL, 0};
      for (std::size_t point = 0; point < points.size() / m; ++point) {
        double square = 0;
        for (std::size_t cv = 0; cv < m; ++cv)
          square +=
              std::pow(model.space[cv].difference(centre[cv], points[point * m + cv]) / model.space[cv].span(), 2);
        nearest = std::min(nearest, {square, point});
      }
      nearest_.push_back(nearest.second);
    }
    for (const rare::Pass& pass : basins_.passes) fluxes_.push_back(dividing_flux(dynamics_, basins_, pass));
    for (const std::vector<double>& change : model.uncertainty.energies) {
      changed_.push_back(flux_under(change));
      if (model.uncertainty.joint)
        changed_.back().transitions *= std::exp(-kSmall * model.uncertainty.frictions[changed_.size() - 1][0]);
    }
  }

  // The 95 % half-width of the logarithm of what is measured.
  template <typename Measure>
  [[nodiscard]] double width(const Measure& measure) const {
    Eigen::ArrayXd logarithms(changed_.size());
    std::ranges::transform(changed_, logarithms.begin(),
                           [&](const rare::Flux& flux) { return std::log(measure(flux)); });
    return student_95(changed_.size() - 1) * std::sqrt((logarithms - logarithms.mean()).square().mean()) / kSmall;
  }

 private:
  // A cell that few frames reached has a huge change, which would rule a mean of exponentials but not a first-order
  // one.
  static constexpr double kSmall = 0.01;

  [[nodiscard]] rare::Flux flux_under(const std::vector<double>& change) const {
    rare::Flux flux(basins_.ends());
    for (std::size_t cell = 0; cell < grid_.size(); ++cell) {
      flux.held[basins_.watershed.owners[cell]] += std::exp(-grid_.energies[cell] - kSmall * change[nearest_[cell]]);
    }
    for (std::size_t index = 0; index < fluxes_.size(); ++index) {
      const rare::Pass& pass = basins_.passes[index];
      double sum = 0;
      double total = 0;
      for (std::size_t cell = 0; cell < grid_.size(); ++cell) {
        sum += pass.bottleneck[cell] * change[nearest_[cell]];
        total += pass.bottleneck[cell];
      }
      flux.transitions(pass.from, pass.to) = flux.transitions(pass.to, pass.from) =
          fluxes_[index] * std::exp(-kSmall * sum / total);
    }
    return between_states(flux, basins_.states.size());
  }

  Dynamics dynamics_;
  rare::Grid grid_;
  rare::Basins basins_;
  std::vector<std::size_t> nearest_;
  std::vector<double> fluxes_;
  std::vector<rare::Flux> changed_;
};

// Half-widths of a logarithm.
struct Widths {
  double down = 0;
  double up = 0;
};

void widen_logarithm(Estimate& estimate, Widths widths) {
  estimate = {estimate.value, widened(estimate, widths.down).low, widened(estimate, widths.up).high};
}

// Of a rate, given what the replicates say of it. Plain data fixes U and the friction by the same transitions, so their
// errors do not add; and where those are few, the replicates underrate them. `events` is NaN for other data.
Widths widths_of_rate(double barrier, double friction, double events) {
  if (!(events > 0)) return {std::hypot(barrier, friction), std::hypot(barrier, friction)};
  const Estimate count = estimate_rate(std::vector{events}, std::vector{events});
  return {std::max({barrier, friction, -std::log(count.low)}), std::max({barrier, friction, std::log(count.high)})};
}

// The time of the data that belongs to each state; NaN where the rates do not rest on a count.
Eigen::ArrayXd counted_times(const Rates& rates, const Model& model) {
  const std::vector<bool> beyond = beyond_the_stop(rates, model);
  Eigen::ArrayXd shares(beyond.size());
  for (std::size_t state = 0; state < beyond.size(); ++state)
    shares[state] = beyond[state] ? 0 : rates.kinetics.states[state].population.value + 1e-300;
  const bool counted =
      model.uncertainty.counted_time > 0 && std::ranges::all_of(rates.force, [](double f) { return f == 0; });
  return shares / shares.sum() * (counted ? model.uncertainty.counted_time : NAN);
}

}  // namespace

void add_own_uncertainty(Rates& rates, const Model& model) {
  if (model.uncertainty.friction == 0) return;
  std::optional<BarrierErrors> errors;
  if (model.uncertainty.energies.size() > 1 && model.space.size() <= rare::kMostVariables) errors.emplace(model, rates);
  const auto barrier = [&](const auto& measure) { return errors ? errors->width(measure) : NAN; };
  const auto known = [](double width) { return std::isnan(width) ? 0 : width; };
  const double friction = student_95(15) * model.uncertainty.friction;
  const Eigen::ArrayXd times = counted_times(rates, model);
  Eigen::ArrayXd exits = Eigen::ArrayXd::Zero(times.size());
  for (std::size_t index = 0; index < rates.parts.size(); ++index) {
    PairKinetics& pair = rates.kinetics.pairs[index];
    const double of_passage = barrier([&](const rare::Flux& flux) { return passage_time(flux, pair.from, pair.to); });
    const double direct =
        barrier([&](const rare::Flux& flux) { return flux.transitions(pair.from, pair.to) / flux.held[pair.from]; });
    const double of_rate = std::isnan(direct) ? of_passage : direct;
    const Widths widths = widths_of_rate(known(of_rate), friction, pair.rate.value * times[pair.from]);
    const Widths passage = widths_of_rate(known(of_passage), friction, times[pair.from] / pair.first_passage.value);
    exits[pair.from] += pair.rate.value * times[pair.from];
    widen_logarithm(pair.rate, widths);
    widen_logarithm(pair.first_passage, {passage.up, passage.down});
    widen_logarithm(pair.path_time, {friction, friction});

    // The two parts keep their proportion.
    IntervalParts& parts = rates.parts[index];
    parts.fit = std::isfinite(widths.down) ? (widths.down + widths.up) / 2 : widths.up;
    const double scale = std::isnan(of_rate) ? 1 : parts.fit / std::hypot(of_rate, friction);
    parts.barrier = scale * of_rate;
    parts.friction = scale * friction;
  }
  for (std::size_t state = 0; state < rates.states.size(); ++state) {
    Estimate& share = rates.kinetics.states[state].population;
    if (!(share.value > 0 && share.value < 1)) continue;
    Estimate odds{share.value / (1 - share.value), share.low / (1 - share.low), share.high / (1 - share.high)};
    // The odds are the rate in over the rate out.
    const double width = std::fmax(
        barrier([&](const rare::Flux& flux) { return flux.held[state] / (flux.held.sum() - flux.held[state]); }),
        2 * std::sqrt(2 / exits[state]));
    widen_logarithm(odds, {known(width), known(width)});
    share = {share.value, 1 / (1 + 1 / odds.low), 1 / (1 + 1 / odds.high)};
  }
}

}  // namespace sdgle
