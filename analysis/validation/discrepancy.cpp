#include "analysis/validation/discrepancy.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>

#include <fmt/format.h>

#include "analysis/report/text.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/relaxation.hpp"

namespace sdgle {
namespace {

constexpr double kLeastEvents = 10;

// The mean over histograms of Σ |a − b|, with what fell outside the bins as one more bin.
double histogram_distance(const std::vector<std::vector<double>>& a, const std::vector<std::vector<double>>& b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    double outside = 0;
    for (std::size_t bin = 0; bin < a[i].size(); ++bin) {
      sum += std::abs(a[i][bin] - b[i][bin]);
      outside += a[i][bin] - b[i][bin];
    }
    sum += std::abs(outside);
  }
  return sum / static_cast<double>(a.size());
}

// The root mean square of ln(a / b), weighted by where MD is.
double mass_distance(const Measurements& a, const Measurements& b, const Measurements& reference) {
  double sum = 0;
  double weight = 0;
  for (std::size_t cv = 0; cv < a.masses.size(); ++cv) {
    for (std::size_t bin = 0; bin < a.masses[cv].size(); ++bin) {
      const double gap = std::log(a.masses[cv][bin] / b.masses[cv][bin]);
      if (!std::isfinite(gap)) continue;
      sum += reference.marginals[cv][bin] * gap * gap;
      weight += reference.marginals[cv][bin];
    }
  }
  return std::sqrt(sum / weight);
}

// The mean square of (a_ij − b_ij) / √(size_i size_j).
double correlation_gap(const TimeCorrelation& a, const TimeCorrelation& b, const std::vector<double>& size) {
  double sum = 0;
  for (std::size_t i = 0; i < a.values.size(); ++i) {
    const std::size_t entry = i / a.lags;
    sum += std::pow(a.values[i] - b.values[i], 2) / (size[entry / a.variables] * size[entry % a.variables]);
  }
  return sum / static_cast<double>(a.values.size());
}

std::vector<double> starting_values(const TimeCorrelation& correlation) {
  std::vector<double> values(correlation.variables);
  for (std::size_t cv = 0; cv < values.size(); ++cv) values[cv] = correlation.entry(cv, cv)[0];
  return values;
}

// Over the entries that both have.
template <typename Scale>
double rms_gap(const std::vector<double>& a, const std::vector<double>& b, const Scale& scale) {
  double sum = 0;
  double count = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    const double gap = scale(a[k]) - scale(b[k]);
    if (!std::isfinite(gap)) continue;
    sum += gap * gap;
    count += 1;
  }
  return std::sqrt(sum / count);
}

struct Exchange {
  double events = 0;
  double time = 0;

  /// Half an event keeps the logarithm finite.
  [[nodiscard]] double log_rate() const { return std::log(std::max(events, 0.5) / time); }
};

Exchange exchange_between(const Measurements& measurements, std::size_t a, std::size_t b) {
  const Tally total = total_of(measurements.transitions.blocks);
  const std::size_t n = total.held.size();
  return {total.transitions[a * n + b] + total.transitions[b * n + a], total.held[a] + total.held[b]};
}

class MdComparison {
 public:
  MdComparison(const Measurements& model, const Measurements& reference, const std::array<Measurements, 2>& halves)
      : model_(model),
        reference_(reference),
        halves_(halves),
        both_(std::sqrt(1 + reference.duration / model.duration)) {}

  // Each half has twice the variance of the whole, so their difference is twice the whole's error. One difference
  // can be small by luck, so where the noise of counting is known it is a floor.
  template <typename Distance>
  void add(std::string key, std::string label, double tolerance, const Distance& distance, double counting = 0) {
    const double between_halves = distance(halves_[0], halves_[1]) / 2;
    const double noise = counting > 0 && !std::isfinite(between_halves) ? counting : std::max(between_halves, counting);
    found_.push_back({std::move(key), std::move(label), distance(model_, reference_), noise * both_, tolerance});
  }

  void add_velocity_correlations() {
    add("acf", "Velocity correlation", 0.02, [&](const auto& a, const auto& b) {
      return std::sqrt(correlation_gap(a.velocity, b.velocity, starting_values(reference_.velocity)));
    });
    add("cond", "Conditional velocity correlation", 0.03, [&](const auto& a, const auto& b) {
      return conditional_distance(a, b, &Measurements::conditional_velocity, nullptr);
    });
  }

  void add_position_correlations() {
    add("position_acf", "Position correlation", 0.05, [&](const auto& a, const auto& b) {
      return std::sqrt(correlation_gap(a.position, b.position, starting_values(reference_.position)));
    });
    add("position_cond", "Conditional position correlation", 0.05, [&](const auto& a, const auto& b) {
      return conditional_distance(a, b, &Measurements::conditional_position, &reference_.position);
    });
  }

  void add_chains(const MeasurePlan& plan) {
    // A process that was seen n times is known to 1 / √n.
    const Relaxations last = relaxations_of(reference_.pairs.back());
    const double frames = reference_.duration / reference_.dt;
    const double seen =
        -2 * last.balance * frames * std::log(last.remaining[0] + 1e-9) / static_cast<double>(plan.longest_chain_lag);
    add(
        "relaxation", "Slowest relaxation time", std::log(1.25),
        [](const auto& a, const auto& b) {
          return rms_gap(relaxation_times(a.pairs, 0), relaxation_times(b.pairs, 0),
                         [](double x) { return std::log(x); });
        },
        1 / std::sqrt(std::max(seen, 1.0)));
    std::vector<std::size_t> sampled;
    for (std::size_t state = 0; state < plan.states.size(); ++state) {
      if (static_cast<double>(reference_.kinetics.states[state].entries) >= kLeastEvents) sampled.push_back(state);
    }
    if (sampled.empty()) return;
    const auto of_all_states = [&](const Measurements& measured) {
      std::vector<double> all;
      for (const std::size_t state : sampled) {
        std::ranges::copy(staying_probabilities(measured.pairs, plan, state), std::back_inserter(all));
      }
      return all;
    };
    add("chapman_kolmogorov", "Probability of staying in a state", 0.05,
        [&](const auto& a, const auto& b) { return rms_gap(of_all_states(a), of_all_states(b), std::identity()); });
  }

  // Two samples of one law are 0.87 √(1/n + 1/n') apart on average.
  template <typename Durations>
  void add_durations(std::string key, std::string label, const Durations& durations) {
    const auto events = static_cast<double>(durations(reference_).size());
    if (events < kLeastEvents) return;
    add(
        std::move(key), std::move(label), 0.1,
        [&](const auto& a, const auto& b) { return ks_distance(durations(a), durations(b)); },
        0.87 / std::sqrt(events));
  }

  void add_exchange(const std::vector<State>& states, std::size_t from, std::size_t to) {
    const Exchange seen = exchange_between(reference_, from, to);
    const Exchange simulated = exchange_between(model_, from, to);
    const double expected = simulated.events > 0 ? simulated.events / simulated.time * seen.time : 0;
    if (std::max(seen.events, expected) < kLeastEvents) return;
    const std::string key = fmt::format("{}:{}", states[from].name, states[to].name);
    const std::string label = fmt::format("{} ↔ {}", states[from].name, states[to].name);
    add(
        "rate:" + key, "Rate " + label, std::log(1.25),
        [&](const auto& a, const auto& b) {
          return std::abs(exchange_between(a, from, to).log_rate() - exchange_between(b, from, to).log_rate());
        },
        1 / std::sqrt(std::max(seen.events, kLeastEvents)));
    add_durations("path_ks:" + key, "Transition times " + label,
                  [&](const auto& a) { return paths_between(a, from, to); });
  }

  [[nodiscard]] const std::vector<Discrepancy>& found() const { return found_; }

 private:
  // In units of MD's own C(0) under each condition, or of `floor`'s where that is larger.
  [[nodiscard]] double conditional_distance(const Measurements& a, const Measurements& b,
                                            std::vector<TimeCorrelation> Measurements::*kind,
                                            const TimeCorrelation* floor) const {
    double sum = 0;
    double count = 0;
    for (std::size_t c = 0; c < (a.*kind).size(); ++c) {
      if (!is_well_sampled(halves_, c) || (halves_[0].*kind)[c].origins == 0 || (halves_[1].*kind)[c].origins == 0)
        continue;
      std::vector<double> size = starting_values((reference_.*kind)[c]);
      for (std::size_t cv = 0; floor != nullptr && cv < size.size(); ++cv)
        size[cv] = std::max(size[cv], floor->entry(cv, cv)[0]);
      sum += correlation_gap((a.*kind)[c], (b.*kind)[c], size);
      count += 1;
    }
    return std::sqrt(sum / count);
  }

  const Measurements& model_;
  const Measurements& reference_;
  const std::array<Measurements, 2>& halves_;
  double both_;  // the noise of MD and the simulation together, over MD's alone
  std::vector<Discrepancy> found_;
};

}  // namespace

Grade Discrepancy::grade() const {
  if (error > 2.5 * noise) return error <= tolerance ? Grade::kClose : Grade::kOff;
  return error <= tolerance && noise <= tolerance ? Grade::kWithinNoise : Grade::kUndecided;
}

bool is_well_sampled(const std::array<Measurements, 2>& halves, std::size_t condition) {
  return std::ranges::all_of(halves, [&](const Measurements& half) {
    const auto& kind = half.conditional_velocity.empty() ? half.conditional_position : half.conditional_velocity;
    return kind[condition].origins >= 100;
  });
}

std::vector<double> paths_between(const Measurements& measurements, std::size_t a, std::size_t b) {
  const std::size_t n = measurements.kinetics.states.size();
  std::vector<double> paths = measurements.transitions.paths[a * n + b];
  const std::vector<double>& back = measurements.transitions.paths[b * n + a];
  paths.insert(paths.end(), back.begin(), back.end());
  return paths;
}

std::vector<Discrepancy> compare_with_md(const Measurements& model, const Measurements& reference,
                                         const std::array<Measurements, 2>& halves, const MeasurePlan& plan) {
  MdComparison comparison(model, reference, halves);
  comparison.add("density_l1", plan.planes.empty() ? "Density" : "Density of each CV", 0.1,
                 [](const auto& a, const auto& b) { return histogram_distance(a.marginals, b.marginals); });
  if (!plan.planes.empty()) {
    comparison.add("map_l1", "Density of pairs of CVs", 0.15,
                   [](const auto& a, const auto& b) { return histogram_distance(a.maps, b.maps); });
  }
  if (plan.velocities) {
    comparison.add("mass", "Mass", 0.05, [&](const auto& a, const auto& b) { return mass_distance(a, b, reference); });
    comparison.add_velocity_correlations();
  }
  comparison.add_position_correlations();
  if (plan.cells) comparison.add_chains(plan);
  if (plan.dwell) {
    comparison.add_durations("dwell_ks", fmt::format("Dwell times above {}", rounded(plan.dwell->level)),
                             [](const auto& a) { return a.dwell_times; });
  }
  for (std::size_t from = 0; from < plan.states.size(); ++from) {
    for (std::size_t to = from + 1; to < plan.states.size(); ++to) comparison.add_exchange(plan.states, from, to);
  }
  return comparison.found();
}

}  // namespace sdgle
