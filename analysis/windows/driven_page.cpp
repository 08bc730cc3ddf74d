#include "analysis/windows/driven_page.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/report/text.hpp"
#include "core/driving.hpp"
#include "fit/statistics/arrivals.hpp"
#include "fit/statistics/model_crossings.hpp"
#include "simulation/driving/replay.hpp"
#include "simulation/measure/density.hpp"

namespace sdgle {
namespace {

// A quantity of each run by the time since its start, as its mean and its scatter over the runs.
Series mean_over_runs(const std::vector<std::vector<double>>& runs, double dt) {
  constexpr std::size_t kPoints = 60;
  std::size_t longest = 0;
  for (const std::vector<double>& run : runs) longest = std::max(longest, run.size());
  Series series{.band = true};
  for (std::size_t first = 0, width = 1 + longest / kPoints; first < longest; first += width) {
    Eigen::Array3d sums = Eigen::Array3d::Zero();
    for (const std::vector<double>& run : runs) {
      for (std::size_t frame = first; frame < std::min(first + width, run.size()); ++frame)
        sums += Eigen::Array3d(1, run[frame], run[frame] * run[frame]);
    }
    const double mean = sums[1] / sums[0];
    const double deviation = std::sqrt(std::max(0.0, sums[2] / sums[0] - mean * mean));
    series.x.push_back(dt * (static_cast<double>(first + std::min(first + width, longest) - 1) / 2));
    series.y.push_back(mean);
    series.low.push_back(mean - deviation);
    series.high.push_back(mean + deviation);
  }
  return series;
}

// The share of the runs that has not arrived, by Kaplan and Meier.
Series survival_of(const Protocol& protocol) {
  std::vector<std::pair<std::size_t, bool>> ends;  // the frames, and whether it timed out
  for (const Segment& run : protocol.runs.segments)
    ends.emplace_back(run.frames, first_frame_in(protocol.runs.space, *protocol.stop, run) == run.frames);
  std::ranges::sort(ends);
  Series series{.x = {0}, .y = {1}};
  for (std::size_t index = 0; index < ends.size(); ++index) {
    series.x.push_back(protocol.runs.dt * static_cast<double>(ends[index].first - 1));
    series.y.push_back(series.y.back() * (ends[index].second ? 1 : 1 - 1 / static_cast<double>(ends.size() - index)));
  }
  return series;
}

class DrivenPage {
 public:
  explicit DrivenPage(const Model& model) : kT_(model.kT) {
    const std::string time = with_unit("time since the start", model.time_unit);
    passages_.panels = {{"", time, "share of the runs that has not arrived"}};
    growth_.panels = {{"", time, with_unit("bias", model.energy_unit)}};
    work_.panels = {{"", time, with_unit("work", model.energy_unit)}};
    for (const Variable& variable : model.space)
      density_.panels.push_back({"", with_unit(variable.name, variable.unit), "density"});
  }

  void add(const std::string& name, const Protocol& protocol, const Space& space, Json& metrics) {
    const Trajectories& data = protocol.runs;
    const auto draw = [&](Panel& panel, Series series) {
      series.label = name;
      series.colour = table.rows.size();
      panel.series.push_back(std::move(series));
    };
    std::vector<std::vector<double>> biases;
    std::vector<std::vector<double>> works;
    for (const Segment& run : data.segments) {
      if (!run.bias || !run.bias->driving) continue;
      if (run.bias->driving->deposits)
        biases.emplace_back(run.felt.end() - static_cast<std::ptrdiff_t>(run.frames), run.felt.end());
      if (std::vector<double> work = work_on(data, run); !work.empty()) works.push_back(std::move(work));
    }
    if (protocol.stop != nullptr) draw(passages_.panels[0], survival_of(protocol));
    if (!biases.empty()) draw(growth_.panels[0], mean_over_runs(biases, data.dt));
    if (!works.empty()) draw(work_.panels[0], mean_over_runs(works, data.dt));
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      constexpr std::size_t kBins = 60;
      const double width = space[cv].span() / kBins;
      Series series{.y = density(data, {{cv, space[cv].lower, space[cv].lower + space[cv].span(), kBins}})};
      for (double& share : series.y) {
        series.x.push_back(space[cv].lower + width * (static_cast<double>(series.x.size()) + 0.5));
        share /= width;
      }
      draw(density_.panels[cv], std::move(series));
    }
    Eigen::ArrayXd totals(works.size());
    std::ranges::transform(works, totals.begin(), [](const std::vector<double>& work) { return work.back(); });
    Eigen::Array2d felt = Eigen::Array2d::Zero();
    for (const std::vector<double>& run : biases)
      felt += Eigen::Array2d(Eigen::ArrayXd::Map(run.data(), std::ssize(run)).sum(), run.size());
    const double work = works.empty() ? NAN : totals.mean();
    const double accelerated = accelerated_rate(protocol, kT_);
    const std::vector<std::pair<const char*, double>> means{
        {"first_passage_time", protocol.stop != nullptr ? data.dt / rate_of_arrival(protocol) : NAN},
        {"bias", felt[0] / felt[1]},
        {"work", work},
        {"work_deviation", works.empty() ? NAN : std::sqrt((totals - work).square().mean())},
        {"infrequent_metadynamics_rate", accelerated > 0 ? accelerated : NAN}};
    table.rows.push_back({name, static_cast<double>(data.segments.size())});
    for (const auto& [key, value] : means) {
      metrics[key] = value;
      table.rows.back().emplace_back(value);
    }
  }

  [[nodiscard]] std::vector<Section> sections() const {
    Section section{"Under the same protocol", {table}};
    for (const Figure* figure : {&passages_, &growth_, &work_, &density_}) {
      if (!figure->panels[0].series.empty()) section.blocks.emplace_back(*figure);
    }
    return {section};
  }

  Table table{"driven",
              "Means over the runs. Each model lays its own hills, and follows the same springs.",
              {"", "runs", "time to arrive", "bias", "work", "its scatter", "rate by infrequent metadynamics"}};

 private:
  double kT_;
  Figure passages_{"first_passages", "When the runs arrive at the stop, with the bias on."};
  Figure growth_{"bias_growth", "The bias that the runs feel, with its scatter."};
  Figure work_{"work", "The work of the moving spring, with its scatter over the runs."};
  Figure density_{"driven_densities", "Where the runs spend their time."};
};

}  // namespace

std::vector<Section> driven_sections(const Protocol& protocol, std::span<const std::pair<std::string, Model>> models,
                                     std::uint64_t seed, Json& metrics, std::string& summary) {
  constexpr double kMostNanoseconds = 1e10;
  const Trajectories& data = protocol.runs;
  DrivenPage page(models[0].second);
  page.add("data", protocol, data.space, metrics["data"]);
  for (const auto& [name, model] : models) {
    const Dynamics dynamics = model.dynamics();
    const double affordable = kMostNanoseconds / nanoseconds_of_frame(dynamics, data.dt, data.driven());
    const std::size_t length = protocol.length(0, data.dt);
    const double wanted =
        std::min(4.0 * static_cast<double>(data.segments.size()), affordable / protocol.lifetime(length, data.dt));
    const Trajectories runs =
        run_under(protocol, dynamics, {1 + static_cast<std::size_t>(wanted), data.dt, seed}, length);
    page.add(name, {runs, protocol.beginning, protocol.stop}, data.space, metrics[name]);
  }
  summary += to_text(page.table) + "\n";
  return page.sections();
}

}  // namespace sdgle
