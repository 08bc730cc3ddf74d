#include "analysis/windows/record_page.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include <unsupported/Eigen/FFT>

#include "analysis/bands.hpp"
#include "analysis/rates.hpp"
#include "analysis/report/text.hpp"
#include "fit/records/baseline.hpp"
#include "fit/records/record_fit.hpp"
#include "simulation/measure/density.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kShownFrames = 1500;

// The state that each frame was last inside; −1 before the first.
std::vector<int> belonging_of(const Space& space, const Segment& run, std::span<const State> states) {
  std::vector<int> labels(run.frames, -1);
  std::vector<float> distances(run.frames);
  for (int state = 0; state < std::ssize(states); ++state) {
    for (const Region& region : states[state].regions) {
      scaled_distances(space, region, run, 0, 1, distances);
      for (std::size_t frame = 0; frame < run.frames; ++frame)
        labels[frame] = distances[frame] < 1 ? state : labels[frame];
    }
  }
  for (std::size_t frame = 1; frame < run.frames; ++frame)
    labels[frame] = labels[frame] < 0 ? labels[frame - 1] : labels[frame];
  return labels;
}

// Of each state, the visits whose beginning and end were both seen.
std::vector<std::vector<double>> visits_in(const Trajectories& paths, std::span<const State> states) {
  std::vector<std::vector<double>> times(states.size());
  for (const Segment& run : paths.segments) {
    const std::vector<int> labels = belonging_of(paths.space, run, states);
    for (std::size_t frame = 1, began = 0; frame < run.frames; ++frame) {
      if (labels[frame] == labels[frame - 1] || labels[frame - 1] < 0) continue;
      if (began > 0) times[labels[frame - 1]].push_back(paths.dt * static_cast<double>(frame - began));
      began = frame;
    }
  }
  return times;
}

// The mean periodogram of windowed pieces, in bands of equal ratio.
Series spectrum_of(const Trajectories& data) {
  const std::size_t length = std::bit_floor(std::clamp<std::size_t>(typical_segment_frames(data) / 4, 8, 1 << 15));
  const Eigen::ArrayXd window = Eigen::ArrayXd::LinSpaced(length, 0, std::numbers::pi).sin().square();
  Eigen::ArrayXd power = Eigen::ArrayXd::Zero(length / 2);
  double pieces = 0;
  Eigen::FFT<double> fft;
  std::vector<std::complex<double>> amplitudes;
  for (const Stretch& piece : stretches(data, 0, data.frames(), length)) {
    if (piece.count < length) continue;
    const Eigen::ArrayXd values = Eigen::ArrayXf::Map(&piece.segment->q(0)[piece.first], length).cast<double>();
    const Eigen::ArrayXd tapered = window * (values - values.mean());
    fft.fwd(amplitudes, std::vector(tapered.begin(), tapered.end()));
    power += Eigen::ArrayXcd::Map(amplitudes.data(), power.size()).abs2();
    pieces += 1;
  }
  Series series;
  for (Eigen::Index first = 2, width = 1; first + width <= power.size(); first += width, width = 1 + first / 12) {
    series.x.push_back((static_cast<double>(first) + static_cast<double>(width - 1) / 2) /
                       (data.dt * static_cast<double>(length)));
    series.y.push_back(2 * data.dt * power.segment(first, width).mean() / (pieces * window.square().sum()));
  }
  return series;
}

Series labelled_as(Series series, std::string label, std::size_t colour, Stroke stroke = Stroke::kLine) {
  series.label = std::move(label);
  series.colour = colour;
  series.stroke = stroke;
  return series;
}

class RecordPage {
 public:
  RecordPage(const Protocol& protocol, const Model& model, std::span<const State> states, std::uint64_t seed)
      : model_(model),
        states_(states),
        seed_(seed),
        data_(protocol.runs),
        axis_(with_unit(model.space[0].name, model.space[0].unit)),
        time_(with_unit("time", model.time_unit)) {
    constexpr std::size_t kMostFrames = 1'000'000;
    const std::size_t frames =
        std::min(kMostFrames, std::ranges::max_element(data_.segments, {}, &Segment::frames)->frames);
    const std::size_t replicas = std::clamp<std::size_t>(2 * std::min(kMostFrames, data_.frames()) / frames,
                                                         model.observation.forces.size() + 1, 256);
    simulated_ = run_under(protocol, model.dynamics(), {replicas, data_.dt, seed}, frames);
    const bool blurred = model.observation.instrument.blurs();
    paths_ = blurred ? inferred_paths(model, data_) : data_;
    simulated_paths_ = blurred ? inferred_paths(model, simulated_) : simulated_;
  }

  [[nodiscard]] Figure records() const {
    Figure figure{"record",
                  "The longest record and a simulated one: whole, and around a transition. The path of the molecule "
                  "and its states are inferred from each in the same way.",
                  {},
                  2};
    for (const bool close : {false, true}) {
      figure.panels.push_back(trace("data", data_, paths_, close));
      figure.panels.push_back(trace("simulated", simulated_, simulated_paths_, close));
    }
    return figure;
  }

  [[nodiscard]] Figure landscape() const {
    constexpr std::size_t kBins = 100;
    const Variable& variable = model_.space[0];
    const double force = force_on(data_.segments[0]);
    Trajectories alike = data_;
    std::erase_if(alike.segments, [&](const Segment& run) { return force_on(run) != force; });
    const std::vector<double> shares = density(alike, {{0, variable.lower, variable.upper, kBins}});
    Series seen{"the record's histogram", {}, {}, Stroke::kPoints};
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      seen.x.push_back(variable.lower + variable.span() * (static_cast<double>(bin) + 0.5) / kBins);
      seen.y.push_back(std::log(std::ranges::max(shares) / shares[bin]));
    }
    const Dynamics dynamics = with_force(model_.dynamics(), {force});
    const std::vector<double> energies = values_of(dynamics.free_energy, 1, seen.x);
    const std::vector<Band> bands = bands_at(dynamics, model_.uncertainty, seen.x);
    Series molecule{.label = "the molecule", .x = seen.x, .colour = 1, .band = true};
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      molecule.y.push_back((energies[bin] - std::ranges::min(energies)) / model_.kT);
      molecule.low.push_back(molecule.y.back() - bands[bin].free_energy / model_.kT);
      molecule.high.push_back(molecule.y.back() + bands[bin].free_energy / model_.kT);
    }
    return {
        "landscape",
        fmt::format("The free energy{}, before and after the instrument is taken out, with its 95 % band.{}",
                    data_.biased() ? fmt::format(" at the force {:g}", force) : "",
                    model_.observation.bounds_alone ? " The barrier may be higher." : ""),
        {{.x_label = axis_, .y_label = "free energy (kT)", .series = {seen, molecule}, .y_range = Range{-0.5, 16}}}};
  }

  [[nodiscard]] Figure dwells(Json& metrics) const {
    Figure figure{"dwell_times",
                  "The share of the visits to each state that last longer than a time, along the inferred paths."};
    for (const State& state : states_)
      figure.panels.push_back({.title = state.name, .x_label = time_, .y_label = "share", .log_y = true});
    for (const bool own : {false, true}) {
      std::vector<std::vector<double>> visits = visits_in(own ? simulated_paths_ : paths_, states_);
      for (std::size_t state = 0; state < states_.size(); ++state) {
        std::vector<double>& times = visits[state];
        std::ranges::sort(times);
        Series series{own ? "model" : "data", {}, {}, own ? Stroke::kLine : Stroke::kPoints, own ? 1U : 0U};
        for (std::size_t rank = 0; rank < times.size(); rank += 1 + (times.size() - rank) / 40) {
          series.x.push_back(times[rank]);
          series.y.push_back(1 - static_cast<double>(rank) / static_cast<double>(times.size()));
        }
        Json& entry = metrics[states_[state].name][series.label];
        entry["visits"] = times.size();
        entry["mean"] = Eigen::ArrayXd::Map(times.data(), std::ssize(times)).sum() / static_cast<double>(times.size());
        figure.panels[state].series.push_back(std::move(series));
      }
    }
    return figure;
  }

  [[nodiscard]] Figure spectra() const {
    return {"power_spectrum",
            "Of the record, and of the model through the instrument.",
            {{.x_label = with_unit("frequency", model_.time_unit.empty() ? "" : "1/" + model_.time_unit),
              .y_label = "power",
              .series = {labelled_as(spectrum_of(data_), "data", 0, Stroke::kPoints),
                         labelled_as(spectrum_of(simulated_), "model", 1)},
              .log_x = true,
              .log_y = true}}};
  }

  [[nodiscard]] Figure rates_by_force(Json& metrics) const {
    std::vector<double> forces = model_.observation.forces;
    if (std::ranges::count(forces, 0) == 0) forces.push_back(0);
    std::ranges::sort(forces);
    Panel panel{.x_label = "force",
                .y_label = with_unit("rate", model_.time_unit.empty() ? "" : "1/" + model_.time_unit),
                .log_y = true};
    for (std::size_t way = 0; way < 4; ++way) {
      const std::string name = fmt::format("{} → {}", states_[way % 2].name, states_[1 - way % 2].name);
      panel.series.push_back({.label = way < 2 ? name : name + ", counted",
                              .stroke = way < 2 ? Stroke::kLine : Stroke::kPoints,
                              .colour = 1 + way % 2,
                              .band = way < 2});
    }
    const auto add = [&](std::size_t first, double force, const Rates& rates) {
      for (std::size_t way = 0; way < 2; ++way) {
        Series& series = panel.series[first + way];
        const Estimate& rate = rates.kinetics.pairs[way].rate;
        series.x.push_back(force);
        series.y.push_back(rate.value > 0 ? rate.value : NAN);
        series.low.push_back(rate.low);
        series.high.push_back(rate.high);
      }
    };
    for (const double force : forces) {
      const Rates rates = rates_of(model_, states_.first(2), {.seed = seed_, .force = {force}});
      add(0, force, rates);
      metrics.push_back(to_json(rates));
      if (force == 0) panel.marks.push_back({"at no force", 0, rates.kinetics.pairs[0].rate.value});
      Trajectories at_force = paths_;
      std::erase_if(at_force.segments, [&](const Segment& run) { return force_on(run) != force; });
      for (Segment& run : at_force.segments) run.bias = nullptr;
      if (!at_force.segments.empty()) add(2, force, rates_of(at_force, states_.first(2)));
    }
    return {"rates_by_force",
            "The model's rates with their 95 % band, and those counted along the inferred paths.",
            {panel}};
  }

 private:
  [[nodiscard]] Panel trace(const std::string& title, const Trajectories& records, const Trajectories& paths,
                            bool close) const {
    const std::size_t longest =
        std::ranges::max_element(records.segments, {}, &Segment::frames) - records.segments.begin();
    const Segment& run = records.segments[longest];
    const std::vector<int> labels = belonging_of(paths.space, paths.segments[longest], states_);
    const std::size_t change =
        std::ranges::adjacent_find(labels, [](int a, int b) { return a >= 0 && a != b; }) - labels.begin();
    const std::size_t count = close ? std::min(run.frames, kShownFrames / 3) : run.frames;
    const std::size_t first = std::min(std::max(change, count / 2) - count / 2, run.frames - count);
    Panel panel{title,
                time_,
                axis_,
                {{"record", {}, {}, Stroke::kThin},
                 {"inferred path", {}, {}, Stroke::kThin, 1},
                 {"state", {}, {}, Stroke::kLine, 2}}};
    panel.y_range = Range{model_.space[0].lower, model_.space[0].upper};
    for (std::size_t frame = first; frame < first + count; frame += 1 + count / kShownFrames) {
      for (Series& series : panel.series) series.x.push_back(records.dt * static_cast<double>(frame));
      panel.series[0].y.push_back(run.q(0)[frame]);
      panel.series[1].y.push_back(paths.segments[longest].q(0)[frame]);
      panel.series[2].y.push_back(labels[frame] < 0 ? NAN : states_[labels[frame]].regions[0].centre[0]);
    }
    return panel;
  }

  const Model& model_;
  std::span<const State> states_;
  std::uint64_t seed_;
  const Trajectories& data_;
  std::string axis_;
  std::string time_;
  Trajectories simulated_;
  Trajectories paths_;
  Trajectories simulated_paths_;
};

}  // namespace

std::vector<Section> record_sections(const Protocol& protocol, const Model& model, std::span<const State> states,
                                     std::uint64_t seed, Json& metrics) {
  const RecordPage page(protocol, model, states, seed);
  std::vector<Section> sections{{"The record", {page.records(), page.spectra()}}, {"The molecule", {page.landscape()}}};
  if (states.size() < 2) return sections;
  sections.back().blocks.emplace_back(page.dwells(metrics["dwell_times"]));
  if (!model.observation.forces.empty())
    sections.back().blocks.emplace_back(page.rates_by_force(metrics["rates_by_force"]));
  return sections;
}

}  // namespace sdgle
