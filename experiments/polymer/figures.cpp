#include "experiments/polymer/figures.hpp"

#include <cmath>

#include <fmt/format.h>
#include <sdgle/measure.hpp>
#include <sdgle/validate.hpp>

#include "experiments/experiment.hpp"

namespace sdgle {
namespace {

constexpr double kLeastExtension = 3;
constexpr double kExtensionBin = 0.5;
constexpr std::size_t kExtensionBins = 26;
constexpr double kPolymerLagRange = 10;

Series correlation_series(const TimeCorrelation& correlation) {
  return {.x = evenly_spaced(correlation.lags, correlation.dt), .y = correlation.values};
}

Figure overall_figure(const std::vector<Source>& sources) {
  Panel panel{.x_label = "t", .y_label = "C_vv(t)", .x_range = Range{0, kPolymerLagRange}};
  for (std::size_t i = 0; i < sources.size(); ++i) {
    Series& series = panel.series.emplace_back(correlation_series(sources[i].measured->velocity));
    series.label = sources[i].name;
    series.colour = i;
    series.stroke = i == 0 ? Stroke::kLine : Stroke::kDashed;
  }
  return {"paper_velocity", "The autocorrelation of the end-to-end velocity.", {panel}};
}

Figure conditional_figure(const std::vector<Source>& sources) {
  Figure figure{"paper_conditional", "The same, for chains that start at the extension q*, from 3 to 16."};
  for (const Source& source : sources) {
    Panel panel{.title = source.name,
                .x_label = "t",
                .y_label = "C_vv(t, q*)",
                .x_range = Range{0, kPolymerLagRange},
                .y_range = Range{-1, 2.2}};
    for (std::size_t bin = 0; bin < kExtensionBins; ++bin) {
      if (source.measured->conditional_velocity[bin].origins == 0) continue;
      Series& series = panel.series.emplace_back(correlation_series(source.measured->conditional_velocity[bin]));
      series.shade = static_cast<double>(bin) / (kExtensionBins - 1);
      if (bin % 5 == 0) series.label = fmt::format("q* = {}", kLeastExtension + (bin + 0.5) * kExtensionBin);
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure dwell_figure(const std::vector<Source>& sources) {
  const Axis bins{.lower = 0, .upper = 5, .bins = 25};
  Panel panel{.x_label = "time spent above q = 15", .y_label = "probability density"};
  for (std::size_t i = 0; i < sources.size(); ++i) {
    panel.series.push_back({.label = sources[i].name,
                            .x = bins.centres(),
                            .y = duration_density(sources[i].measured->dwell_times, bins.upper, bins.bins),
                            .stroke = Stroke::kLinePoints,
                            .colour = i});
  }
  return {"paper_dwell", "How long the chain stays stretched beyond q = 15.", {panel}};
}

std::vector<TimeCorrelation> binned_correlations(const Trajectories& data) {
  const auto lags = static_cast<std::size_t>(std::lround(kPolymerLagRange / data.dt)) + 1;
  return velocity_correlations(data, polymer_measurements().conditions, {.lags = lags});
}

double mean_square_apart(const std::vector<TimeCorrelation>& a, const std::vector<TimeCorrelation>& b) {
  double sum = 0;
  for (std::size_t bin = 0; bin < a.size(); ++bin) {
    for (std::size_t lag = 0; lag < a[bin].lags; ++lag) {
      sum += std::pow(a[bin].values[lag] - b[bin].values[lag], 2) / static_cast<double>(a.size() * a[bin].lags);
    }
  }
  return sum;
}

// The halves differ by four times the whole's mean square noise.
double mean_square_noise(const Trajectories& data) {
  const std::size_t frames = data.frames();
  const std::vector<TimeCorrelation> first = binned_correlations(slice(data, 0, frames / 2));
  return mean_square_apart(first, binned_correlations(slice(data, frames / 2, frames))) / 4;
}

}  // namespace

PlanChoices polymer_measurements() {
  PlanChoices choices{.dwell = Dwell{.cv = 0, .level = 15}, .lag_range = kPolymerLagRange};
  for (std::size_t bin = 0; bin < kExtensionBins; ++bin) {
    const double lower = kLeastExtension + static_cast<double>(bin) * kExtensionBin;
    choices.conditions.push_back(Region::interval(lower, lower + kExtensionBin));
  }
  return choices;
}

std::vector<Figure> polymer_figures(const Validation& validation) {
  return for_each_loss(validation, [](const Validation& pair) {
    const std::vector<Source> sources = sources_of(pair);
    return std::vector{overall_figure(sources), conditional_figure(sources), dwell_figure(sources)};
  });
}

void add_free_run_bias(Report& report, const Trajectories& free_runs, const Trajectories& equilibrium) {
  constexpr double kSquareSpeed = 2;  // kT / M, with two end beads of mass 1
  const double distance =
      std::sqrt(mean_square_apart(binned_correlations(free_runs), binned_correlations(equilibrium))) / kSquareSpeed;
  const double noise = std::sqrt(mean_square_noise(free_runs) + mean_square_noise(equilibrium)) / kSquareSpeed;
  report.metrics["sampling"]["free_run_distance"] = distance;
  report.metrics["sampling"]["free_run_noise"] = noise;
  report.sections.back().blocks.emplace_back(Paragraph{fmt::format(
      "Free runs do not start from equilibrium. Their conditional C_vv, with every frame as a time origin, is {:.4f} "
      "of C_vv(0) from that of the reference MD (root mean square); noise alone would give {:.4f}.",
      distance, noise)});
}

}  // namespace sdgle
