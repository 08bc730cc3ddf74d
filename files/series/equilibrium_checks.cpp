#include "files/series/equilibrium_checks.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include <Eigen/Core>

#include "core/error.hpp"
#include "core/text.hpp"
#include "files/names.hpp"
#include "files/series/clock.hpp"
#include "files/series/drift.hpp"

namespace sdgle::files {
namespace {

constexpr std::size_t kFramesToJudge = 500;

// At most 2,000 values of these rows, as differences from `origin`.
Eigen::ArrayXd offsets_in(const Stretch& stretch, Run rows, const Variable& variable, double origin) {
  const std::size_t stride = 1 + rows.count / 2000;
  return Eigen::ArrayXd::NullaryExpr(
      static_cast<Eigen::Index>((rows.count + stride - 1) / stride),
      [&](Eigen::Index k) { return variable.difference((*stretch.positions)[rows.first + k * stride], origin); });
}

double last_value(const Stretch& stretch) { return (*stretch.positions)[stretch.rows.end() - 1]; }

Series long_runs(Series series) {
  std::erase_if(series, [](const Stretch& stretch) { return stretch.rows.count < kFramesToJudge; });
  return series;
}

// The run that begins far from the later halves of all, and takes longest to slide there, with that number of frames.
std::pair<const Stretch*, double> longest_slide(const Series& runs, const Variable& variable) {
  constexpr double kFar = 3;     // deviations beyond the range of the later halves
  constexpr double kTail = 1.5;  // times the time at which it first reaches their mean
  const double origin = last_value(runs[0]);
  Eigen::ArrayXd later;
  for (const Stretch& run : runs) {
    const std::size_t half = run.rows.count / 2;
    const Eigen::ArrayXd own = offsets_in(run, {run.rows.end() - half, half}, variable, origin);
    later.conservativeResize(later.size() + own.size());
    later.tail(own.size()) = own;
  }
  const double mean = later.mean();
  const double margin = kFar * std::sqrt((later - mean).square().mean());
  std::pair<const Stretch*, double> longest{nullptr, 0};
  for (const Stretch& run : runs) {
    const auto at = [&](std::size_t frame) {
      return variable.difference((*run.positions)[run.rows.first + frame], origin);
    };
    if (at(0) > later.minCoeff() - margin && at(0) < later.maxCoeff() + margin) continue;
    std::size_t frame = 1;
    while (frame < run.rows.count && (at(frame) - mean) * (at(0) - mean) > 0) ++frame;
    // One that waits in a basin and then leaves it has made a transition, which the fit's verdict judges.
    const bool slides = std::abs(at(2 * frame / 3) - mean) < 0.7 * std::abs(at(0) - mean);
    const double frames = kTail * static_cast<double>(frame);
    if (!slides || 200 * frame <= run.rows.count) continue;
    if (longest.first == nullptr || run.rows.age + frames > longest.first->rows.age + longest.second)
      longest = {&run, frames};
  }
  return longest;
}

}  // namespace

void require_trajectory(const Table& table) {
  const auto has = [&](std::initializer_list<std::string_view> starts) {
    return std::ranges::any_of(table.columns, [&](const Column& column) {
      return std::ranges::any_of(starts,
                                 [&](std::string_view start) { return lower_case(column.name).starts_with(start); });
    });
  };
  if (has({"sigma_"}) && has({"height"})) {
    fail(
        "{} lists the hills of metadynamics, and is no trajectory: sum them (plumed sum_hills), and give the result as "
        "--free-energy beside a plain run",
        table.file);
  }
  const Column& first = table.columns.front();
  if (table.find(Role::kTime) != nullptr || table.find(Role::kStep) != nullptr || !table.named ||
      find_named(table, "t"))
    return;
  const bool along_a_cv = first.period > 0 || full_turn_in(first.unit) > 0 || unit_factor(first.unit, "nm") > 0;
  if ((has({"file.free", "der_", "free", "pmf", "prob", "projection"}) || along_a_cv) && first.kept &&
      rises_steadily(first.values)) {
    fail(
        "{} is a table over {}, and no trajectory: if it holds a free energy, give it as --free-energy beside a plain "
        "run",
        table.file, first.name);
  }
}

void check_settling(const Series& series, const Variable& variable, double dt, double skipped, Findings& findings) {
  constexpr std::size_t kSwarm = 16;  // so many runs are fitted as short ones from any starts
  const Series runs = long_runs(series);
  if (runs.empty() || series.size() >= kSwarm) return;
  // `frame` counts from the run's start; the time is rounded up to two digits of what the skip leaves.
  const auto time_of = [&](const Stretch& run, double frame) {
    const double since = dt * (run.rows.age + frame);
    if (!(since > 0)) return fmt::format("(the time of {:.0f} frames)", run.rows.age + frame);
    const double digit = std::pow(10.0, std::floor(std::log10(since)) - 1);
    return fmt::format("{:.8g}", digit * std::ceil((skipped + since) / digit));
  };
  constexpr std::string_view kHarm =
      "so the run is not at equilibrium and the free energy and the rates would be wrong";
  const auto place_of = [&](const Stretch& run) {
    return runs.size() == 1 ? variable.name
                            : fmt::format("in run {} of {}, {}", &run - runs.data() + 1, runs.size(), variable.name);
  };
  const auto [first, settled] = longest_slide(runs, variable);
  if (first != nullptr) {
    return findings.doubt(
        "{} starts far from where it is later on, and never returns, {}: drop its start with --skip {}", variable.name,
        kHarm, time_of(*first, settled));
  }
  for (const Stretch& run : runs) {
    const std::optional<Drift> drift = variable.periodic() ? std::nullopt : drift_of(run);
    if (!drift) continue;
    const auto frames = static_cast<double>(run.rows.count);
    if (drift->begin == 0 && drift->end <= 0.6) {
      findings.doubt("{} drifts by {:.2g} at first, {}: drop its start with --skip {}", place_of(run), drift->change,
                     kHarm, time_of(run, 1.5 * drift->end * frames));
    } else if (drift->begin < 0.2) {
      findings.doubt(
          "{} drifts by {:.2g} over most of the run, {}: subtract the drift if it is the instrument's, or run for "
          "longer",
          place_of(run), drift->change, kHarm);
    } else {
      findings.doubt("{} drifts by {:.2g} from about {} into the run to its end, {}: cut the file off at {}",
                     place_of(run), drift->change, time_of(run, drift->begin * frames), kHarm,
                     time_of(run, std::max(1.5 * drift->begin - 0.5, drift->begin / 2) * frames));
    }
  }
}

void check_mixing(const Series& series, const Variable& variable, Findings& findings) {
  struct Place {
    double centre;
    double lower;
    double upper;
  };
  std::vector<Place> places;
  double within = 0;  // the runs' variances
  double drifts = 0;  // what each run's halves say of the variance of its mean
  for (const Stretch& run : long_runs(series)) {
    const Eigen::ArrayXd q = last_value(run) + offsets_in(run, run.rows, variable, last_value(run));
    const double shift = variable.wrap(q.mean()) - q.mean();
    places.push_back({q.mean() + shift, q.minCoeff() + shift, q.maxCoeff() + shift});
    within += (q - q.mean()).square().mean();
    drifts += std::pow(q.head(q.size() / 2).mean() - q.mean(), 2);
  }
  if (places.size() < 2) return;
  double between = 0;
  for (std::size_t k = 0; k < places.size(); ++k)
    between +=
        std::pow(variable.difference(places[k].centre, places[(k + places.size() / 2) % places.size()].centre), 2) / 2;
  // Runs that are trapped in a few basins share their places; windows do not.
  std::ranges::sort(places, {}, &Place::centre);
  std::size_t distinct = 1;
  for (std::size_t k = 1, last = 0; k < places.size(); ++k) {
    if (std::pow(places[k].centre - places[last].centre, 2) * static_cast<double>(places.size()) < within / 4) continue;
    last = k;
    ++distinct;
  }
  std::vector<std::string> ranges;
  Place joined = places[0];
  const auto close_range = [&] { ranges.push_back(fmt::format("{:.3g} to {:.3g}", joined.lower, joined.upper)); };
  for (const Place& place : places) {
    if (place.lower > joined.upper) {
      close_range();
      joined = place;
    }
    joined.upper = std::max(joined.upper, place.upper);
  }
  close_range();
  const bool round_the_back = variable.periodic() && joined.upper - variable.period > places[0].lower;
  const bool apart = ranges.size() > (round_the_back ? 2 : 1);
  if (!apart && !(distinct >= 3 && 2 * distinct > places.size() && between > within && between > 100 * drifts)) return;
  findings.doubt(
      "{}, so the weights of those places are unknown: if they are umbrella windows, list them with their restraints "
      "for --umbrella",
      apart ? fmt::format("the runs' ranges of {} never meet ({})", variable.name, listed(ranges))
            : fmt::format("each run keeps to its own part of the range of {}", variable.name));
}

}  // namespace sdgle::files
