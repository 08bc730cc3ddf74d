#include "analysis/states/network.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include <fmt/ranges.h>

#include "analysis/report/text.hpp"
#include "core/linear_algebra.hpp"

namespace sdgle {
namespace {

constexpr double kLeastRouteShare = 0.03;
constexpr double kLeastDrawnExits = 0.05;  // an arrow's share of its state's exits
constexpr std::size_t kMostStatesInAllPairs = 5;

Eigen::MatrixXd flux_between_states(const Kinetics& kinetics) {
  const auto n = std::ssize(kinetics.states);
  Eigen::MatrixXd flux = Eigen::MatrixXd::Zero(n, n);
  for (const PairKinetics& pair : kinetics.pairs) {
    const double flow = kinetics.states[pair.from].population.value * pair.rate.value;
    if (flow > 0) flux(static_cast<Eigen::Index>(pair.from), static_cast<Eigen::Index>(pair.to)) = flow;
  }
  return flux;
}

// The chance of coming to `goal` before `start`.
Eigen::VectorXd committor_of_states(const Eigen::MatrixXd& flux, Eigen::Index start, Eigen::Index goal) {
  Eigen::MatrixXd equations = -flux;
  // The excess gives a solution where some states are cut off.
  equations.diagonal() = (1 + 1e-9) * flux.rowwise().sum().array() + 1e-300;
  for (const Eigen::Index end : {start, goal}) equations.row(end) = Eigen::RowVectorXd::Unit(flux.rows(), end);
  return solve_linear(equations, Eigen::VectorXd::Unit(flux.rows(), goal));
}

// The route whose narrowest step is widest, with that width as its share.
FluxRoute widest_route(const Eigen::MatrixXd& net, std::size_t from, std::size_t to) {
  std::vector<FluxRoute> best(net.rows());
  best[from] = {{from}, HUGE_VAL};
  for (Eigen::Index e = 0; e < net.rows() * net.size(); ++e) {
    const Eigen::Index a = e % net.rows();
    const Eigen::Index b = e / net.rows() % net.rows();
    const double width = std::min(best[a].share, net(a, b));
    if (width <= best[b].share) continue;
    best[b] = {best[a].states, width};
    best[b].states.push_back(b);
  }
  return best[to];
}

Series line_through(const std::vector<std::complex<double>>& points, std::size_t colour, Stroke stroke) {
  Series line{.stroke = stroke, .colour = colour};
  for (const std::complex<double>& point : points) {
    line.x.push_back(point.real());
    line.y.push_back(point.imag());
  }
  return line;
}

struct Arrow {
  std::complex<double> tail;
  std::complex<double> tip;
  double rate;

  [[nodiscard]] std::complex<double> at(int twentieths) const { return tail + (tip - tail) * (twentieths / 20.0); }
};

// Beside the arrow, where it is furthest from the other arrows and from the texts so far. Text is wider than high.
Mark label_of(const Arrow& arrow, const std::vector<Arrow>& arrows, const std::vector<Mark>& texts) {
  const auto room = [](std::complex<double> apart) { return std::hypot(apart.real() / 2.5, apart.imag()); };
  const std::complex<double> aside =
      std::complex(0.0, 1.0) * (arrow.tip - arrow.tail) / std::abs(arrow.tip - arrow.tail);
  Mark label{fmt::format("{:.2g}", arrow.rate)};
  double most = -1;
  for (int along = 2; along <= 14; ++along) {
    const std::complex<double> place = arrow.at(along) + (0.06 + 0.11 * std::abs(aside.real())) * aside;
    double least = 0.12;
    for (const Mark& text : texts) least = std::min(least, room(place - std::complex(text.x, text.y)) / 1.5);
    for (const Arrow& other : arrows) {
      for (int k = 0; k <= 20 && &other != &arrow; ++k) least = std::min(least, room(place - other.at(k)));
    }
    if (least <= most) continue;
    most = least;
    label.x = place.real();
    label.y = place.imag();
  }
  return label;
}

Figure network_figure(const Kinetics& kinetics, std::span<const State> states, const std::string& time_unit) {
  using Point = std::complex<double>;
  constexpr double kTurn = 2 * std::numbers::pi;
  const auto n = static_cast<double>(states.size());
  const auto place = [&](std::size_t state) { return -std::polar(1.0, -kTurn * static_cast<double>(state) / n); };
  const auto radius = [&](std::size_t state) {
    return 0.14 + 0.16 * std::sqrt(std::max(0.0, kinetics.states[state].population.value));
  };
  Panel panel{.x_range = Range{-1.6, 1.6}, .y_range = Range{-1.33, 1.33}};
  for (std::size_t state = 0; state < states.size(); ++state) {
    std::vector<Point> ring(49);
    for (int k = 0; k < std::ssize(ring); ++k) ring[k] = place(state) + std::polar(radius(state), kTurn * k / 48);
    panel.series.push_back(line_through(ring, 1 + state, Stroke::kLine));
    panel.marks.push_back({states[state].name, place(state).real(), place(state).imag() + 0.05});
    panel.marks.push_back({fmt::format("{:.1f} %", 100 * kinetics.states[state].population.value), place(state).real(),
                           place(state).imag() - 0.05});
  }
  const Eigen::MatrixXd flux = flux_between_states(kinetics);
  std::vector<Arrow> arrows;
  for (const PairKinetics& pair : kinetics.pairs) {
    const auto exits = flux.row(static_cast<Eigen::Index>(pair.from));
    const double share = exits[static_cast<Eigen::Index>(pair.to)] / exits.sum();
    if (!(share >= kLeastDrawnExits)) continue;
    const Point along = (place(pair.to) - place(pair.from)) / std::abs(place(pair.to) - place(pair.from));
    const Point aside = along * Point(0, 1);
    const Point tail = place(pair.from) + (radius(pair.from) + 0.02) * along + 0.035 * aside;
    const Point tip = place(pair.to) - (radius(pair.to) + 0.02) * along + 0.035 * aside;
    panel.series.push_back(line_through({tail, tip, tip - 0.09 * along + 0.05 * aside}, 1 + pair.from,
                                        share < 0.2 ? Stroke::kThin : Stroke::kLine));
    arrows.push_back({tail, tip, pair.rate.value});
  }
  for (const Arrow& arrow : arrows) panel.marks.push_back(label_of(arrow, arrows, panel.marks));
  return {
      .caption = fmt::format("The states with their populations, and the {} of the direct transitions, written beside "
                             "their arrows. Those with under {:g} % of their state's exits are left out.",
                             with_unit("rates", time_unit.empty() ? "" : "1/" + time_unit), 100 * kLeastDrawnExits),
      .panels = {std::move(panel)},
      .is_diagram = true};
}

}  // namespace

std::vector<FluxRoute> flux_routes(const Kinetics& kinetics, std::size_t from, std::size_t to) {
  const Eigen::MatrixXd flux = flux_between_states(kinetics);
  const auto start = static_cast<Eigen::Index>(from);
  const auto goal = static_cast<Eigen::Index>(to);
  const Eigen::MatrixXd reactive = committor_of_states(flux.transpose(), goal, start).asDiagonal() * flux *
                                   committor_of_states(flux, start, goal).asDiagonal();
  Eigen::MatrixXd net = (reactive - reactive.transpose()).cwiseMax(0);
  const double all = net.row(start).sum();
  std::vector<FluxRoute> routes;
  while (all > 0) {
    FluxRoute route = widest_route(net, from, to);
    if (!(route.share > 1e-6 * all)) break;
    for (std::size_t k = 1; k < route.states.size(); ++k)
      net(static_cast<Eigen::Index>(route.states[k - 1]), static_cast<Eigen::Index>(route.states[k])) -= route.share;
    route.share /= all;
    routes.push_back(std::move(route));
  }
  return routes;
}

Section network_section(const Kinetics& kinetics, std::span<const State> states, const std::string& time_unit,
                        Json& routes) {
  Section section{"Network of states", {network_figure(kinetics, states, time_unit)}};
  Table table{"flux_routes",
              "The main routes between two states, and each one's share of the net flux between them.",
              {"from", "to", "route", "share"}};
  routes = Json::list();
  for (const PairKinetics& pair : kinetics.pairs) {
    if (pair.from > pair.to || (pair.from > 0 && states.size() > kMostStatesInAllPairs)) continue;
    for (const FluxRoute& route : flux_routes(kinetics, pair.from, pair.to)) {
      if (route.share < kLeastRouteShare) continue;
      std::vector<std::string> names(route.states.size());
      std::ranges::transform(route.states, names.begin(), [&](std::size_t state) { return states[state].name; });
      table.rows.push_back({names.front(), names.back(), fmt::format("{}", fmt::join(names, " → ")), route.share});
      Json entry;
      entry["states"] = names;
      entry["share"] = route.share;
      routes.push_back(entry);
    }
  }
  if (states.size() > 2) section.blocks.emplace_back(std::move(table));
  return section;
}

std::string as_state_options(std::span<const std::string> texts) {
  std::string options;
  for (const std::string& text : texts) {
    std::string word;
    for (const char letter : printable(text)) word += letter == '\'' ? "'\\''" : std::string(1, letter);
    const bool is_plain = word.find_first_of(" \"'`$&|;<>()[]{}*?!#\\") == std::string::npos;
    options += fmt::format("{0}--state {1}{2}{1}", options.empty() ? "" : " ", is_plain ? "" : "'", word);
  }
  return options;
}

}  // namespace sdgle
