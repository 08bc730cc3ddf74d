// What limits the rates, and what would help, in plain words.
#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "analysis/rates/methods.hpp"
#include "analysis/report/text.hpp"

namespace sdgle {
namespace {

constexpr double kUsefulWidth = 0.2;
constexpr double kFramesInTransit = 5;

std::string time_text(const Rates& rates, double time) {
  return rates.time_unit.empty() ? rounded(time) : fmt::format("{} {}", rounded(time), printable(rates.time_unit));
}

std::string pair_text(const Rates& rates, const PairKinetics& pair) {
  return fmt::format("from '{}' to '{}'", printable(rates.states[pair.from].name),
                     printable(rates.states[pair.to].name));
}

double log_width(const PairKinetics& pair) {
  const Estimate& rate = pair.recrossing ? pair.relaxation_rate : pair.rate;
  if (!(rate.value > 0)) return HUGE_VAL;
  return rate.low > 0 ? std::log(rate.high / rate.low) / 2 : std::log(rate.high / rate.value);
}

// An error falls as the root of the data. `amount` is that of the data at hand; 0 if unknown.
std::string how_much_more(const Rates& rates, double width, double amount, std::string_view data) {
  if (!std::isfinite(width)) return fmt::format("It takes far more {}.", data);
  const bool useful = width < 1.5 * kUsefulWidth;
  const double times = useful ? 4 : std::round(std::pow(width / kUsefulWidth, 2));
  return fmt::format("{} would take about {} times as much {}{}.", useful ? "Halving that" : "±20 %", rounded(times),
                     data, amount > 0 ? fmt::format(", or a time of {} in all", time_text(rates, times * amount)) : "");
}

std::string limit_of_count(const Rates& rates, const PairKinetics& pair) {
  if (pair.transitions == 0) {
    return fmt::format(
        "No transition {} was seen. Run longer, or sample the barrier with umbrella windows and fit a model.",
        pair_text(rates, pair));
  }
  return fmt::format("The data's length limits the rate {} to {}. {}", pair_text(rates, pair),
                     width_text(log_width(pair)),
                     how_much_more(rates, log_width(pair), rates.kinetics.duration, "data"));
}

std::string limit_of_model(const Rates& rates, std::size_t index) {
  const PairKinetics& pair = rates.kinetics.pairs[index];
  const IntervalParts& parts = rates.parts[index];
  const double fit = pair.recrossing ? std::fmax(parts.fit, parts.relaxation) : parts.fit;
  if (pair.transitions == 0 || log_width(pair) > std::sqrt(2) * fit) {
    return fmt::format(
        "The simulation, more than the data, limits the rate {}: lower --precision, or raise --time-limit.",
        pair_text(rates, pair));
  }
  if (std::isnan(fit)) return {};
  const bool by_barrier = parts.barrier > parts.friction;
  std::string text = fmt::format("The data limits the rate {} to {}", pair_text(rates, pair), width_text(fit));
  if (!pair.recrossing && !std::isnan(parts.barrier))
    text += by_barrier ? ", mostly through the free energy" : ", mostly through the friction";
  text += ". " + how_much_more(rates, fit, rates.data.time, "data");
  if (rates.data.source == FreeEnergySource::kPlain) return text;
  const char* runs = rates.data.source == FreeEnergySource::kReweighting ? "windows" : "runs";
  if (!by_barrier || rates.data.least_known[index].empty())
    return text + fmt::format(" Lengthen the {} on the barrier first.", runs);
  return text + fmt::format(" Lengthen or add {} near {} first: the free energy's slope is least known there.", runs,
                            point_text(rates.data.least_known[index]));
}

// The least known of the rates that carry their states' exits.
std::size_t weakest_pair(const Kinetics& kinetics) {
  std::pair<double, std::size_t> weakest{-1, 0};
  for (std::size_t index = 0; index < kinetics.pairs.size(); ++index) {
    const PairKinetics& pair = kinetics.pairs[index];
    if (!std::isnan(pair.rate.value) && is_main_route(kinetics, pair) && log_width(pair) > weakest.first)
      weakest = {log_width(pair), index};
  }
  return weakest.second;
}

}  // namespace

std::string width_text(double width) {
  if (!std::isfinite(width)) return "-";
  return width < 0.3 ? fmt::format("±{:.1f} %", 100 * width) : fmt::format("×/÷ {}", rounded(std::exp(width)));
}

std::vector<std::string> rate_limits(const Rates& rates) {
  std::vector<std::string> limits;
  const std::vector<PairKinetics>& pairs = rates.kinetics.pairs;
  if (pairs.empty() || rates.parts.size() != pairs.size()) return limits;
  if (rates.verdict == Verdict::kMisses) {
    limits.emplace_back(
        "The model misses its data, and no interval covers that. More data will not help; sdgle validate shows where "
        "it "
        "misses, and a further CV may mend it.");
  }
  if (std::ranges::any_of(pairs, &PairKinetics::recrossing)) {
    limits.emplace_back("A CV that follows the slow motion, or states further apart, may make the count a true rate.");
  }
  const std::size_t weakest = weakest_pair(rates.kinetics);
  if (weakest < rates.guesses.size() && rates.guesses[weakest]) {
    limits.emplace_back("No interval covers the error of a guess: only data on the unvisited ground would help.");
  } else {
    limits.push_back(rates.source == "model" ? limit_of_model(rates, weakest) : limit_of_count(rates, pairs[weakest]));
  }
  const double frames = rates.source == "model" ? rates.data.coarse_frames : rates.dt;
  const auto unresolved = std::ranges::find_if(pairs, [&](const PairKinetics& pair) {
    return is_main_route(rates.kinetics, pair) && pair.path_time.value < 3 * frames;
  });
  if (unresolved != pairs.end()) {
    limits.push_back(
        fmt::format("The data's frames, {} apart, do not resolve a transition {}, and may miss short visits. Save "
                    "frames at most {} "
                    "apart.",
                    time_text(rates, frames), pair_text(rates, *unresolved),
                    time_text(rates, unresolved->path_time.value / kFramesInTransit)));
  }
  std::erase(limits, "");
  return limits;
}

}  // namespace sdgle
