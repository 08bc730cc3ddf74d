#include "fit/biases/guessed_hills.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/ranges.h>

namespace sdgle {
namespace {

constexpr std::size_t kLongestPace = 500;
constexpr std::size_t kTriedHills = 48;
constexpr double kNoWidth = 4;  // in ranges: a CV that the hills leave free

// An engine lays none at its first step.
std::size_t first_hill(const HillRule& rule, const Trajectories& data, const Segment& run) {
  const auto age = static_cast<std::size_t>(std::max(0L, std::lround(run.bias->driving->start / data.dt)));
  return age == 0 ? rule.pace : (rule.pace - age % rule.pace) % rule.pace;
}

// The share of the printed energy's square that the early hills of some runs leave unexplained. Sets the best height.
double unexplained_by(HillRule& rule, const Trajectories& data, std::span<const Segment* const> runs) {
  double products = 0;
  double rebuilt = 1e-300;
  double printed = 1e-300;
  for (const Segment* run : runs) {
    const std::vector<float>& energies = run->bias->driving->printed;
    const std::size_t end = std::min(run->frames, kTriedHills * rule.pace);
    const std::size_t first = first_hill(rule, data, *run);
    for (std::size_t frame = 0; frame < end; frame += 1 + end / (2 * kTriedHills)) {
      double sum = 0;
      for (std::size_t laid = first; laid < frame; laid += rule.pace) {
        double exponent = rule.tempering * energies[laid];
        for (std::size_t cv = 0; cv < data.space.size(); ++cv)
          exponent += std::pow(data.space[cv].difference(run->q(cv)[frame], run->q(cv)[laid]) / rule.widths[cv], 2) / 2;
        sum += std::exp(-exponent);
      }
      products += sum * energies[frame];
      rebuilt += sum * sum;
      printed += energies[frame] * energies[frame];
    }
  }
  rule.height = products / rebuilt;
  return 1 - products * products / (rebuilt * printed);
}

// A search along one number at a time, by factors that shrink.
double improve(HillRule& rule, const Trajectories& data, std::span<const Segment* const> runs, int halvings) {
  double least = unexplained_by(rule, data, runs);
  for (int halving = 0; halving < halvings; ++halving) {
    const double factor = std::exp(std::ldexp(1.0, -halving));
    for (int sweep = 0, moves = 1; moves > 0 && sweep < 8; ++sweep) {
      moves = 0;
      for (std::size_t k = 0; k < 2 * (rule.widths.size() + 1); ++k) {
        HillRule tried = rule;
        (k / 2 < rule.widths.size() ? tried.widths[k / 2] : tried.tempering) *= k % 2 == 0 ? factor : 1 / factor;
        const double left = unexplained_by(tried, data, runs);
        if (!(left < least)) continue;
        least = left;
        rule = tried;
        ++moves;
      }
    }
  }
  return least;
}

}  // namespace

std::string HillRule::text(const Trajectories& data) const {
  std::vector<std::string> along;
  along.reserve(cvs.size());
  for (const std::size_t cv : cvs) along.push_back(fmt::format("{:.3g} in {}", widths[cv], data.space[cv].name));
  return fmt::format("ones of height {:.3g} and width {}, every {:g},", height, fmt::join(along, " and "),
                     static_cast<double>(pace) * data.dt);
}

HillRule guess_hill_rule(const Trajectories& data, double kT) {
  std::vector<const Segment*> runs;
  for (const Segment& run : data.segments) {
    if (run.bias && run.bias->driving && run.bias->driving->hills_are_missing && runs.size() < 4) runs.push_back(&run);
  }
  HillRule start{.tempering = 0.1 / kT, .kT = kT};
  for (const Variable& variable : data.space) start.widths.push_back(variable.span() / 30);
  // The first hill comes just before the energy first leaves 0, unless the run had moved away from it.
  std::size_t latest = kLongestPace;
  for (const Segment* run : runs) {
    const std::vector<float>& energies = run->bias->driving->printed;
    const auto felt = std::ranges::find_if(energies, [](float energy) { return energy != 0; }) - energies.begin();
    latest = std::min<std::size_t>(latest, felt + std::lround(std::max(0.0, run->bias->driving->start) / data.dt));
  }
  HillRule best = start;
  double least = HUGE_VAL;
  for (start.pace = latest; start.pace > 0 && start.pace + 16 > latest; --start.pace) {
    HillRule rule = start;
    const double left = improve(rule, data, runs, 3);
    if (left < least) std::tie(least, best) = std::pair(left, rule);
  }
  if (!(improve(best, data, runs, 12) < 0.01)) return {};
  for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
    if (best.widths[cv] < kNoWidth * data.space[cv].span()) best.cvs.push_back(cv);
  }
  return best.cvs.size() <= kMostDrivenVariables ? best : HillRule();
}

std::shared_ptr<const Driving> with_hills_by(const HillRule& rule, const Trajectories& data, const Segment& run) {
  Driving driving = *run.bias->driving;
  Deposits record{.file = "its own frames",
                  .cvs = rule.cvs,
                  .pace = data.dt * static_cast<double>(rule.pace),
                  .bias_factor = 1 + 1 / (rule.tempering * rule.kT)};
  for (std::size_t frame = first_hill(rule, data, run); frame < run.frames; frame += rule.pace) {
    Deposit& hill = record.list.emplace_back();
    hill.time = driving.start + data.dt * static_cast<double>(frame);
    hill.height = rule.height * std::exp(-rule.tempering * driving.printed[frame]);
    for (std::size_t k = 0; k < rule.cvs.size(); ++k) {
      hill.centre[k] = run.q(rule.cvs[k])[frame];
      hill.factor[k][k] = static_cast<float>(rule.widths[rule.cvs[k]]);
    }
  }
  if (!record.list.empty()) driving.deposits = std::make_shared<const Deposits>(std::move(record));
  driving.hills_are_missing = false;
  return std::make_shared<const Driving>(std::move(driving));
}

}  // namespace sdgle
