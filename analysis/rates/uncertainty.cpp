#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "analysis/rates/methods.hpp"
#include "core/error.hpp"
#include "core/progress.hpp"

namespace sdgle {
namespace {

// Scatter is measured on the logarithm of a rate or a time, and on the logit of a population.
struct ScatterScale {
  bool share;

  [[nodiscard]] double forward(double x) const { return std::log(share ? x / (1 - x) : x); }
  [[nodiscard]] double back(double y) const { return share ? 1 / (1 + std::exp(-y)) : std::exp(y); }
};

struct Scatter {
  double width = HUGE_VAL;  // 95 %
  bool apart = false;       // the refits as a whole lie further from the model than the interval reaches
};

Estimate widened_on(ScatterScale scale, const Estimate& estimate, double width) {
  const double centre = scale.forward(estimate.value);
  return {estimate.value, scale.back(centre - std::hypot(width, centre - scale.forward(estimate.low))),
          scale.back(centre + std::hypot(width, scale.forward(estimate.high) - centre))};
}

// Student's t allows for a spread that is itself known from few refits. The interval holds `covered` of it already, or
// nothing if that is NaN.
Scatter widen_by_refits(Estimate& estimate, std::vector<double> values, ScatterScale scale, double covered) {
  for (double& value : values) value = scale.forward(value);
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  if (!std::isfinite(mean + scale.forward(estimate.value))) {
    estimate = {estimate.value, 0, scale.back(std::numeric_limits<double>::infinity())};
    return {};
  }
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  const double width = student_95(values.size() - 1) * std::sqrt(squares / (count - 1));
  estimate = widened_on(scale, estimate, std::sqrt(std::max(0.0, width * width - std::fmax(0, covered * covered))));
  return {width, scale.back(mean) < estimate.low || scale.back(mean) > estimate.high};
}

}  // namespace

Estimate widened(const Estimate& estimate, double width) {
  if (estimate.value > 0) return widened_on({false}, estimate, width);
  return {estimate.value, estimate.low / std::exp(width), estimate.high * std::exp(width)};
}

void add_fit_uncertainty(Rates& rates, const Refit& refit, std::size_t count, const RateOptions& options) {
  if (count < 3) fail<UsageError>("--refit {} is too few to show a scatter: give at least 3, and better 8", count);
  if (rates.data.source != FreeEnergySource::kPlain) {
    rates.warnings.emplace_back(
        "no refit was made: this model knows its own uncertainty, and the intervals already cover it");
    return;
  }
  std::vector<Kinetics> results(count);
  Progress progress("refitting", count);
  for (std::size_t index = 0; index < count; ++index) {
    RateOptions own = options;
    own.seed = options.seed + 1 + index;
    own.every = rates.dt;
    own.method = rates.method;
    results[index] = rates_of(refit(index), rates.states, own).kinetics;
    progress.advance();
  }
  const auto across = [&](const auto& pick) {
    std::vector<double> values(count);
    std::ranges::transform(results, values.begin(), pick);
    return values;
  };
  rates.parts.resize(rates.kinetics.pairs.size());
  const bool had_own = !rates.parts.empty() && !std::isnan(rates.parts[0].fit);
  bool apart = false;
  for (std::size_t i = 0; i < rates.kinetics.pairs.size(); ++i) {
    const auto widen = [&](Estimate PairKinetics::*member, double covered) {
      return widen_by_refits(rates.kinetics.pairs[i].*member,
                             across([&](const Kinetics& one) { return (one.pairs[i].*member).value; }), {false},
                             covered);
    };
    IntervalParts& parts = rates.parts[i];
    apart = widen(&PairKinetics::first_passage, parts.fit).apart || apart;
    widen(&PairKinetics::path_time, parts.friction);
    parts.relaxation = std::fmax(parts.relaxation, widen(&PairKinetics::relaxation_rate, parts.relaxation).width);
    parts.refits = widen(&PairKinetics::rate, parts.fit).width;
    parts.fit = std::fmax(parts.fit, parts.refits);
  }
  for (std::size_t i = 0; i < rates.kinetics.states.size(); ++i) {
    Estimate& share = rates.kinetics.states[i].population;
    const ScatterScale logit{true};
    widen_by_refits(share, across([&](const Kinetics& one) { return one.states[i].population.value; }), logit,
                    had_own ? (logit.forward(share.high) - logit.forward(share.low)) / 2 : NAN);
  }
  rates.refits = count;
  if (apart) {
    rates.warnings.emplace_back(
        "the refits agree with each other better than with the model, so the intervals may be too narrow: check that "
        "--data is what the model was fitted to, and raise --effort");
  }
}

}  // namespace sdgle
