#include "files/series/equilibrium_checks.hpp"

#include <algorithm>
#include <cmath>

#include <Eigen/Core>

#include "core/error.hpp"
#include "core/text.hpp"
#include "files/names.hpp"
#include "files/series/clock.hpp"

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

Run later_half(const Stretch& stretch) { return {stretch.rows.end() - stretch.rows.count / 2, stretch.rows.count / 2}; }

double last_value(const Stretch& stretch) { return (*stretch.positions)[stretch.rows.end() - 1]; }

Series long_runs(Series series) {
  std::erase_if(series, [](const Stretch& stretch) { return stretch.rows.count < kFramesToJudge; });
  return series;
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
  constexpr double kFar = 3;          // deviations beyond the range of the later halves
  constexpr double kTail = 1.5;       // times the time at which it first reaches their mean
  const Series runs = long_runs(series);
  if (runs.empty() || series.size() >= kSwarm) return;
  const double origin = last_value(runs[0]);
  Eigen::ArrayXd later;
  for (const Stretch& run : runs) {
    const Eigen::ArrayXd own = offsets_in(run, later_half(run), variable, origin);
    later.conservativeResize(later.size() + own.size());
    later.tail(own.size()) = own;
  }
  const double mean = later.mean();
  const double margin = kFar * std::sqrt((later - mean).square().mean());
  std::size_t settled = 0;
  for (const Stretch& run : runs) {
    const auto at = [&](std::size_t frame) {
      return variable.difference((*run.positions)[run.rows.first + frame], origin);
    };
    if (at(0) > later.minCoeff() - margin && at(0) < later.maxCoeff() + margin) continue;
    std::size_t frame = 1;
    while (frame < run.rows.count && (at(frame) - mean) * (at(0) - mean) > 0) ++frame;
    // One that waits in a basin and then leaves it has made a transition, which the fit's verdict judges.
    const bool slides = std::abs(at(2 * frame / 3) - mean) < 0.7 * std::abs(at(0) - mean);
    if (slides && 200 * frame > run.rows.count) settled = std::max(settled, frame);
  }
  if (settled == 0) return;
  const double time = skipped + kTail * dt * static_cast<double>(settled);
  const double digit = std::pow(10.0, std::floor(std::log10(time + 1e-300)) - 1);
  findings.doubt(
      "{} starts far from where it is later on, and never returns, so the run is not at equilibrium and the free "
      "energy and the rates would be wrong: drop its start with --skip {}",
      variable.name,
      dt > 0 ? fmt::format("{:.2g}", digit * std::ceil(time / digit))
             : fmt::format("(the time of {} frames)", settled));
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
