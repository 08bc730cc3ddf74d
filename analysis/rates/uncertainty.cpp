#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "analysis/rates.hpp"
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

// Student's t allows for a spread that is itself known from few refits. Returns whether the refits as a whole lie
// further from the model than the interval reaches.
bool widen_by_refits(Estimate& estimate, std::vector<double> values, ScatterScale scale) {
  for (double& value : values) value = scale.forward(value);
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  const double centre = scale.forward(estimate.value);
  if (!std::isfinite(mean + centre)) {
    estimate = {estimate.value, 0, scale.back(std::numeric_limits<double>::infinity())};
    return false;
  }
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  const double width = student_95(values.size() - 1) * std::sqrt(squares / (count - 1));
  estimate.low = scale.back(centre - std::hypot(width, centre - scale.forward(estimate.low)));
  estimate.high = scale.back(centre + std::hypot(width, scale.forward(estimate.high) - centre));
  return scale.back(mean) < estimate.low || scale.back(mean) > estimate.high;
}

}  // namespace

void add_fit_uncertainty(Rates& rates, const Refit& refit, std::size_t count, const RateOptions& options) {
  if (count < 3) fail<UsageError>("--refit {} is too few to show a scatter: give at least 3, and better 8", count);
  if (!rates.parts.empty() && !std::isnan(rates.parts[0].friction)) {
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
  bool apart = false;
  for (std::size_t i = 0; i < rates.kinetics.pairs.size(); ++i) {
    for (const auto member : {&PairKinetics::rate, &PairKinetics::first_passage, &PairKinetics::path_time}) {
      const bool outside =
          widen_by_refits(rates.kinetics.pairs[i].*member,
                          across([&](const Kinetics& one) { return (one.pairs[i].*member).value; }), {false});
      apart = apart || (outside && member == &PairKinetics::first_passage);
    }
  }
  for (std::size_t i = 0; i < rates.parts.size(); ++i) {
    const Estimate& rate = rates.kinetics.pairs[i].rate;
    rates.parts[i].fit = std::sqrt(
        std::max(0.0, std::pow(std::log(rate.high / rate.low) / 2, 2) - std::pow(rates.parts[i].sampling, 2)));
  }
  for (std::size_t i = 0; i < rates.kinetics.states.size(); ++i) {
    widen_by_refits(rates.kinetics.states[i].population,
                    across([&](const Kinetics& one) { return one.states[i].population.value; }), {true});
  }
  rates.refits = count;
  if (apart) {
    rates.warnings.emplace_back(
        "the refits agree with each other better than with the model, so the intervals may be too narrow: check that "
        "--data is what the model was fitted to, and raise --effort");
  }
}

}  // namespace sdgle
