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
    for (const std::vector<double>& change : model.uncertainty.energies) changed_.push_back(flux_under(change));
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

void widen_logarithm(Estimate& estimate, double width) {
  if (!(estimate.value > 0)) {
    estimate = {estimate.value, estimate.low / std::exp(width), estimate.high * std::exp(width)};
    return;
  }
  estimate.low = estimate.value / std::exp(std::hypot(width, std::log(estimate.value / estimate.low)));
  estimate.high = estimate.value * std::exp(std::hypot(width, std::log(estimate.high / estimate.value)));
}

}  // namespace

void add_own_uncertainty(Rates& rates, const Model& model) {
  if (model.source == FreeEnergySource::kPlain) return;
  std::optional<BarrierErrors> errors;
  if (model.uncertainty.energies.size() > 1 && model.space.size() <= rare::kMostVariables) errors.emplace(model, rates);
  const auto barrier = [&](const auto& measure) { return errors ? errors->width(measure) : NAN; };
  const auto known = [](double width) { return std::isnan(width) ? 0 : width; };
  const double friction = student_95(15) * model.uncertainty.friction;
  for (std::size_t index = 0; index < rates.parts.size(); ++index) {
    PairKinetics& pair = rates.kinetics.pairs[index];
    IntervalParts& parts = rates.parts[index];
    const double of_passage = barrier([&](const rare::Flux& flux) { return passage_time(flux, pair.from, pair.to); });
    const double of_rate =
        barrier([&](const rare::Flux& flux) { return flux.transitions(pair.from, pair.to) / flux.held[pair.from]; });
    parts.barrier = std::isnan(of_rate) ? of_passage : of_rate;
    parts.friction = friction;
    parts.fit = std::hypot(known(parts.barrier), friction);
    widen_logarithm(pair.rate, parts.fit);
    widen_logarithm(pair.first_passage, std::hypot(known(of_passage), friction));
    widen_logarithm(pair.path_time, friction);
  }
  for (std::size_t state = 0; state < rates.states.size(); ++state) {
    Estimate& share = rates.kinetics.states[state].population;
    if (!(share.value > 0 && share.value < 1)) continue;
    Estimate odds{share.value / (1 - share.value), share.low / (1 - share.low), share.high / (1 - share.high)};
    widen_logarithm(odds, known(barrier([&](const rare::Flux& flux) {
                      return flux.held[state] / (flux.held.sum() - flux.held[state]);
                    })));
    share = {share.value, 1 / (1 + 1 / odds.low), 1 / (1 + 1 / odds.high)};
  }
}

}  // namespace sdgle
