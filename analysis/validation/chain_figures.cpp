// The two figures by which a Markov state model is judged.
#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "analysis/report/text.hpp"
#include "analysis/validation/figures.hpp"

namespace sdgle {
namespace {

std::vector<double> chain_lags(const Measurements& measured) {
  std::vector<double> lags(measured.pairs.size());
  for (std::size_t k = 0; k < lags.size(); ++k) lags[k] = std::ldexp(measured.dt, static_cast<int>(k));
  return lags;
}

Figure relaxation_figure(const Validation& validation) {
  constexpr const char* kRanks[] = {"Slowest", "Second slowest", "Third slowest"};
  Figure figure{"relaxation_times",
                "The implied time scales of a Markov state model, built in the same way on MD and on each model's run. "
                "They rise with the lag where there is memory, and a good model's rise as MD's do."};
  for (std::size_t process = 0; process < std::size(kRanks); ++process) {
    Panel panel{.title = kRanks[process],
                .x_label = time_label(validation, "lag"),
                .y_label = time_label(validation, "relaxation time"),
                .log_x = true,
                .log_y = true};
    for (const Source& source : sources_of(validation)) {
      Series series{source.name, chain_lags(*source.measured), relaxation_times(source.measured->pairs, process),
                    Stroke::kLinePoints, source.colour};
      for (double& time : series.y) time *= source.measured->dt;
      panel.series.push_back(std::move(series));
    }
    if (std::ranges::any_of(panel.series[0].y, [](double time) { return std::isfinite(time); }))
      figure.panels.push_back(std::move(panel));
  }
  // One range for all, so that a small difference looks small.
  Range times{HUGE_VAL, 0};
  for (const Panel& panel : figure.panels) {
    for (const Series& series : panel.series) {
      for (const double time : series.y) times = {std::fmin(times.lower, time / 3), std::fmax(times.upper, 3 * time)};
    }
  }
  for (Panel& panel : figure.panels) panel.y_range = times;
  return figure;
}

Figure chapman_kolmogorov_figure(const Validation& validation) {
  const MeasurePlan& plan = validation.plan;
  const std::vector<double> lags = chain_lags(validation.reference);
  const std::size_t first = lags.size() / 3;
  const LaggedPairs predicted = markov_prediction(validation.reference.pairs, first);
  Figure figure{"chapman_kolmogorov",
                "The Chapman-Kolmogorov test: the probability of being found again nearer to a state than to any "
                "other. The dashed line is what MD's own Markov state model predicts from a short lag."};
  for (std::size_t state = 0; state < plan.states.size(); ++state) {
    Panel panel{.title = plan.states[state].name,
                .x_label = time_label(validation, "lag"),
                .y_label = "probability",
                .log_x = true};
    for (const Source& source : sources_of(validation)) {
      panel.series.push_back({source.name, lags, staying_probabilities(source.measured->pairs, plan, state),
                              Stroke::kLinePoints, source.colour});
    }
    panel.series.push_back({fmt::format("Markov at a lag of {}", rounded(lags[first])), lags,
                            staying_probabilities(predicted, plan, state), Stroke::kDashed});
    if (std::isfinite(panel.series[0].y[0])) figure.panels.push_back(std::move(panel));
  }
  return figure;
}

}  // namespace

Section chain_section(const Validation& validation) {
  Section section{"Relaxation times and the Chapman-Kolmogorov test", {}};
  if (!validation.plan.cells) return section;
  for (Figure figure : {relaxation_figure(validation), chapman_kolmogorov_figure(validation)}) {
    if (!figure.panels.empty()) section.blocks.emplace_back(std::move(figure));
  }
  return section;
}

}  // namespace sdgle
