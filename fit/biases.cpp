#include "fit/biases.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "fit/biases/driven.hpp"
#include "fit/biases/printed.hpp"
#include "fit/biases/springs.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/slices.hpp"
#include "simulation/measure/windows.hpp"

namespace sdgle {
namespace {

// "a, b, c and 4 more"
std::string some_of(std::vector<std::string> names) {
  constexpr std::size_t kMostNamed = 8;
  const std::size_t more = names.size() - std::min(names.size(), kMostNamed);
  names.resize(names.size() - more);
  return fmt::format("{}{}", fmt::join(names, ", "), more > 0 ? fmt::format(" and {} more", more) : "");
}

void require_sound_biases(const Trajectories& data) {
  for (const Segment& segment : data.segments) {
    if (!segment.bias) continue;
    const Bias& bias = *segment.bias;
    const std::size_t m = data.space.size();
    const auto finite = [](double x) { return std::isfinite(x); };
    if ((!bias.centre.empty() && bias.centre.size() != m) || bias.stiffness.size() != bias.centre.size() ||
        !std::ranges::all_of(bias.centre, finite) ||
        !std::ranges::all_of(bias.stiffness, [&](double k) { return finite(k) && k >= 0; }) ||
        bias.printed.points.size() != m * bias.printed.values.size() ||
        bias.printed_times.size() != bias.printed.values.size()) {
      fail<UsageError>(
          "the bias '{}' needs a finite centre and a spring constant of at least 0 for each of the {} CV(s)", bias.name,
          m);
    }
  }
}

// A run that was started away from its spring is hot until it has arrived.
void drop_arrivals(Trajectories& data) {
  for (Segment& segment : data.segments) {
    if (!segment.bias || !segment.bias->has_spring() || segment.frames < 20) continue;
    const Trajectories run = data.with({segment});
    const Trajectories later = slice(run, segment.frames / 2, segment.frames);
    const Window settled = windows_of(later)[0];
    const auto distance = [&](std::size_t frame) {
      double most = 0;
      for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
        if (settled.restrains(cv))
          most = std::max(most, std::abs(data.space[cv].difference(segment.q(cv)[frame], settled.mean[cv])) /
                                    settled.deviation(cv));
      }
      return most;
    };
    if (distance(0) < tuning::kFarStart) continue;
    // It may swing through, or come in slowly. Anything longer is a drift, and is named.
    std::size_t first = 0;
    for (std::size_t frame = 0; frame < segment.frames / 20; ++frame)
      first = distance(frame) > tuning::kFarStart ? frame : first;
    while (first < segment.frames / 20 && distance(first) > tuning::kArrived) ++first;
    segment = std::move(slice(run, std::min(2 * first, segment.frames / 10), segment.frames).segments[0]);
  }
}

void drop_strays(Trajectories& data, BiasSurvey& survey) {
  std::vector<SharedBias> strays;
  std::vector<std::string> names;
  for (const Window& window : windows_of(data)) {
    for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
      if (!window.restrains(cv) || std::abs(data.space[cv].difference(window.mean[cv], window.bias->centre[cv])) <
                                       tuning::kNeverThere * window.deviation(cv))
        continue;
      strays.push_back(window.bias);
      names.push_back(fmt::format("{} (centre {:.4g}, but '{}' stays at {:.4g} ± {:.2g})", window.bias->name,
                                  window.bias->centre[cv], data.space[cv].name, window.mean[cv], window.deviation(cv)));
      break;
    }
  }
  if (strays.empty()) return;
  survey.doubts.push_back(
      fmt::format("{} window(s) never reached their centre, and are left out: {}", strays.size(), some_of(names)));
  std::erase_if(data.segments, [&](const Segment& segment) { return std::ranges::count(strays, segment.bias) > 0; });
}

// The first third against the last. The noise comes from the steps between blocks, to which a drift adds little.
bool drifts(const Variable& variable, const Window& window, std::size_t cv) {
  constexpr Eigen::Index kBlocks = 15;
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(kBlocks);
  for (const Segment* run : window.runs) {
    for (std::size_t frame = 0; frame < run->frames; ++frame)
      sums[frame * kBlocks / run->frames] += variable.difference(run->q(cv)[frame], window.mean[cv]);
  }
  const Eigen::ArrayXd means = sums * kBlocks / window.frames;
  const double change = std::abs(means.tail(kBlocks / 3).mean() - means.head(kBlocks / 3).mean());
  const double variance = (means.tail(kBlocks - 1) - means.head(kBlocks - 1)).square().mean() / 2;
  return change > std::max(tuning::kLeastDrift * window.deviation(cv),
                           tuning::kDriftSignificance * std::sqrt(6 * variance / kBlocks));
}

void name_drifts(const Space& space, std::span<const Window> windows, BiasSurvey& survey) {
  std::vector<std::string> names;
  for (const Window& window : windows) {
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      if (!window.restrains(cv) || !drifts(space[cv], window, cv)) continue;
      names.push_back(window.bias->name);
      break;
    }
  }
  if (names.empty()) return;
  survey.doubts.push_back(fmt::format(
      "{} window(s) drift, and so are not in equilibrium: {}. Drop their start with --skip, or more of it, or run "
      "them for longer",
      names.size(), some_of(names)));
}

// The friction comes from how the windows relax. Where they have done so by the next frame, that is only bounded.
void name_unresolved_relaxation(const Space& space, std::span<const Window> windows, BiasSurvey& survey) {
  constexpr double kLeastResemblance = 0.25;  // the relaxation time is then 0.7 frames
  // A window that rings may pass through 0 at one of the two.
  constexpr std::array<std::size_t, 2> kLags = {1, 2};
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    std::vector<double> resemblances;
    for (const Window& window : windows) {
      if (!window.restrains(cv)) continue;
      const std::vector<double> values = relaxation_of(space, window, cv, kLags).values;
      const double most = std::max(std::abs(values[0]), std::abs(values[1]));
      if (std::isfinite(most)) resemblances.push_back(most);
    }
    if (resemblances.empty() || quantile_of(resemblances, 0.5) >= kLeastResemblance) continue;
    survey.doubts.push_back(fmt::format(
        "the frames barely resolve how the windows relax: in most, '{}' keeps a correlation of {:.2f} or less from one "
        "frame to the next. The free energy is sound, but the friction and the rates may be off by a factor of "
        "several: "
        "save frames more often",
        space[cv].name, quantile_of(resemblances, 0.5)));
  }
}

bool is_held(const Segment& run) { return run.bias && run.bias->has_spring(); }

std::string window_name(const Window& window) { return window.bias ? window.bias->name : "the unbiased runs"; }

// Prim's tree of the best overlaps: a weak link in it is one that no other way avoids.
void link_windows(const Space& space, std::span<const Window> windows, BiasSurvey& survey) {
  const std::size_t count = windows.size();
  std::vector<std::pair<double, std::size_t>> links(count, {-1, count});
  std::vector<bool> joined(count);
  for (std::size_t newest = 0; newest < count;) {
    joined[newest] = true;
    std::size_t next = count;
    for (std::size_t other = 0; other < count; ++other) {
      if (joined[other]) continue;
      links[other] = std::max(links[other], {overlap(space, windows[newest], windows[other]), newest});
      if (next == count || links[other].first > links[next].first) next = other;
    }
    newest = next;
  }
  for (std::size_t index = 0; index < count; ++index) {
    const Window& window = windows[index];
    const auto [shared, neighbour] = links[index];
    if (index > 0 && shared < tuning::kThinOverlap) {
      (shared < tuning::kNoOverlap ? survey.gaps : survey.doubts)
          .push_back(fmt::format("there is a gap between {} at ({:.4g}) and {} at ({:.4g}): their overlap is {:.2g}, "
                                 "so the free energy across it is {}. Add a window between them",
                                 window_name(windows[neighbour]), fmt::join(windows[neighbour].mean, ", "),
                                 window_name(window), fmt::join(window.mean, ", "), shared,
                                 shared < tuning::kNoOverlap ? "unknown" : "poorly known"));
    }
    if (!window.is_spring()) continue;
    WindowSummary& summary = survey.windows.emplace_back(
        WindowSummary{window.bias->name, window.frames, window.bias->centre, window.bias->stiffness, window.mean});
    for (std::size_t cv = 0; cv < space.size(); ++cv) summary.deviation.push_back(window.deviation(cv));
    if (index == 0) continue;
    summary.neighbour = window_name(windows[neighbour]);
    summary.overlap = shared;
  }
}

// Round a circle one gap leaves the windows joined, but hides a way between the states.
void name_open_circles(const Space& space, std::span<const Window> windows, BiasSurvey& survey) {
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if (!space[cv].periodic() ||
        !std::ranges::all_of(windows, [&](const Window& window) { return window.restrains(cv); }))
      continue;
    std::vector<const Window*> order;
    for (const Window& window : windows) order.push_back(&window);
    std::ranges::sort(order, {}, [&](const Window* window) { return window->mean[cv]; });
    std::vector<std::string> open;
    for (std::size_t k = 0; k < order.size(); ++k) {
      const Window& a = *order[k];
      const Window& b = *order[(k + 1) % order.size()];
      const double apart = b.mean[cv] - a.mean[cv] + (k + 1 == order.size() ? space[cv].period : 0);
      if (apart < tuning::kNeverThere * (a.deviation(cv) + b.deviation(cv)) / 2) continue;
      open.push_back(
          fmt::format("there is a gap in '{}' from {} at {:.4g} up to {} at {:.4g}, so the model takes the way through "
                      "it as closed",
                      space[cv].name, a.bias->name, a.mean[cv], b.bias->name, b.mean[cv]));
    }
    if (open.size() == 1) survey.doubts.push_back(open[0]);
  }
}

}  // namespace

BiasSurvey settle_biases(Trajectories& data, double kT) { return settle_biases(data, EnergyScale{kT}); }

BiasSurvey settle_biases(Trajectories& data, const EnergyScale& scale) {
  BiasSurvey survey;
  require_sound_biases(data);
  const bool were_listed = std::ranges::any_of(data.segments, is_held);
  if (data.driven()) settle_driving(data, scale, survey);
  if (!survey.obstacles.empty()) return survey;
  if (scale.kT > 0) learn_printed_parts(data, scale, survey.doubts);
  if (data.driven() || std::ranges::none_of(data.segments, is_held)) return survey;
  drop_arrivals(data);
  check_spring_units(data, scale.kT, survey);
  if (were_listed && survey.obstacles.empty()) name_narrow_windows(data, scale.kT, survey);
  if (survey.obstacles.empty()) drop_strays(data, survey);
  data.measure_ranges();
  const std::vector<Window> windows = windows_of(data);
  name_drifts(data.space, windows, survey);
  name_unresolved_relaxation(data.space, windows, survey);
  link_windows(data.space, windows, survey);
  name_open_circles(data.space, windows, survey);
  return survey;
}

void refuse_obstacles(const BiasSurvey& survey) {
  if (!survey.obstacles.empty()) fail("{}", fmt::join(survey.obstacles, "\n  and "));
}

}  // namespace sdgle
