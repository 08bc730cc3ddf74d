#include "simulation/rare/flux.hpp"

#include <algorithm>
#include <cmath>

#include "core/linear_algebra.hpp"

namespace sdgle::rare {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kUnseenEvents = 3.69;  // the upper end of the Poisson interval of none

// Takes the traps out one by one: what went in is passed on as the trap's own exits are. Nothing is subtracted, so
// fluxes of any size keep their digits. `fates` follows where each end leads.
Flux without_traps(Flux flux, Index states, MatrixXd* fates = nullptr) {
  for (Index trap = flux.held.size() - 1; trap >= states; --trap) {
    const VectorXd in = flux.transitions.col(trap).head(trap);
    const VectorXd out = flux.transitions.row(trap).head(trap);
    if (!(out.sum() > 0)) continue;
    const VectorXd onwards = out / out.sum();
    if (fates != nullptr) fates->leftCols(trap) += fates->col(trap) * onwards.transpose();
    if (!(in.sum() > 0)) continue;
    flux.held.head(trap) += flux.held[trap] * in / in.sum();
    // The stay in the trap, apart from the way out, is a part of every path through it.
    const double stay = std::max(0.0, flux.held[trap] - flux.path_time.row(trap).head(trap).sum()) / out.sum();
    flux.path_time.topLeftCorner(trap, trap) +=
        (flux.path_time.col(trap).head(trap) + stay * in) * onwards.transpose() +
        in * flux.path_time.row(trap).head(trap) / out.sum();
    flux.transitions.topLeftCorner(trap, trap) += in * onwards.transpose();
    for (Index from = 0; from < trap; ++from) {
      for (Index to = 0; to < trap; ++to)
        flux.paths(from, to) += std::min(flux.paths(from, trap), flux.paths(trap, to));
    }
  }
  return flux;
}

class Jackknife {
 public:
  Jackknife(std::span<const Flux> blocks, Index states) : total(blocks[0].held.size()) {
    for (const Flux& block : blocks) total += block;
    whole = between_states(total, states);
    for (const Flux& left_out : blocks) {
      Flux rest(total.held.size());
      for (const Flux& block : blocks) {
        if (&block != &left_out) rest += block;
      }
      parts_.push_back(between_states(rest, states));
    }
  }

  // On the logarithm, and never narrower than that many equal events would give.
  template <typename Measure>
  [[nodiscard]] Estimate estimate(const Measure& measure, double events = HUGE_VAL) const {
    const auto count = static_cast<double>(parts_.size());
    Eigen::ArrayXd logarithms(parts_.size());
    std::ranges::transform(parts_, logarithms.begin(), [&](const Flux& part) { return std::log(measure(part)); });
    const double variance = (logarithms - logarithms.mean()).square().sum() * (count - 1) / count;
    const double value = measure(whole);
    if (!std::isfinite(variance)) return {value, 0, HUGE_VAL};
    const double factor = std::exp(student_95(parts_.size() - 1) * std::sqrt(std::max(variance, 1 / events)));
    return {value, value / factor, value * factor};
  }

  Flux total;
  Flux whole;  // without the traps

 private:
  std::vector<Flux> parts_;
};

}  // namespace

double frequency_of(const Shot& shot, const Aim& aim) {
  return shot.weight / (shot.backwards.exposure + aim.excess[shot.cell] + shot.forwards.exposure);
}

Flux::Flux(std::size_t ends)
    : held(VectorXd::Zero(ends)),
      inside(held),
      transitions(MatrixXd::Zero(ends, ends)),
      path_time(transitions),
      paths(transitions),
      largest(transitions) {}

void Flux::add(const Shot& shot, const Aim& aim, double step) {
  const std::size_t from = shot.backwards.end;
  const std::size_t to = shot.forwards.end;
  const double duration = step * static_cast<double>(shot.backwards.steps + shot.forwards.steps);
  const double frequency = frequency_of(shot, aim);
  time += duration;
  held[from] += frequency * duration;
  inside[from] += frequency;
  if (from == to) return;
  transitions(from, to) += frequency;
  path_time(from, to) += frequency * duration;
  paths(from, to) += 1;
  largest(from, to) = std::max(largest(from, to), frequency);
}

Flux& Flux::operator+=(const Flux& other) {
  time += other.time;
  held += other.held;
  inside += other.inside;
  transitions += other.transitions;
  path_time += other.path_time;
  paths += other.paths;
  largest = largest.cwiseMax(other.largest);
  return *this;
}

MatrixXd destinations(const Flux& flux, std::size_t states) {
  MatrixXd fates = MatrixXd::Identity(flux.held.size(), flux.held.size());
  without_traps(flux, static_cast<Index>(states), &fates);
  return fates.leftCols(states);
}

Flux between_states(const Flux& flux, std::size_t states) {
  Flux rest = without_traps(flux, static_cast<Index>(states));
  for (VectorXd* sums : {&rest.held, &rest.inside}) sums->conservativeResize(states);
  for (MatrixXd* sums : {&rest.transitions, &rest.path_time, &rest.paths}) sums->conservativeResize(states, states);
  return rest;
}

double passage_time(const Flux& flux, Index from, Index to) {
  std::vector<Index> order{from, to};
  for (Index state = 0; state < flux.held.size(); ++state) {
    if (state != from && state != to) order.push_back(state);
  }
  Flux ordered(order.size());
  ordered.held = flux.held(order);
  ordered.transitions = flux.transitions(order, order);
  const Flux two = without_traps(ordered, 2);
  return two.held[0] / two.transitions(0, 1);
}

Kinetics kinetics_of(std::span<const Flux> blocks, const std::vector<double>& ceilings, double every) {
  const auto states = std::ssize(ceilings);
  const Jackknife sums(blocks, states);
  const Flux& whole = sums.whole;
  const double all_time = sums.total.held.sum();
  // A path that was never found must cross a bottleneck of either state, and so could not weigh much more than those
  // do.
  const auto heaviest = [&](Index state) {
    const double seen = std::max(whole.largest.row(state).maxCoeff(), whole.largest.col(state).maxCoeff());
    return std::min(seen > 0 ? kUnseenEvents * seen : HUGE_VAL, ceilings[state] * all_time);
  };
  Kinetics kinetics{whole.time, {}, {}};
  for (Index from = 0; from < states; ++from) {
    double entries = 0;
    for (Index to = 0; to < states; ++to) {
      if (to == from) continue;
      entries += whole.paths(to, from);
      PairKinetics pair{static_cast<std::size_t>(from), static_cast<std::size_t>(to),
                        static_cast<std::size_t>(whole.paths(from, to))};
      pair.rate = {whole.held[from] > 0 ? 0 : NAN, 0,
                   whole.held[from] > 0 ? std::min(heaviest(from), heaviest(to)) / whole.held[from] : HUGE_VAL};
      pair.path_time = pair.first_passage = {NAN, 0, HUGE_VAL};
      if (pair.transitions > 0) {
        const double events = whole.paths(from, to);
        pair.rate = sums.estimate([&](const Flux& flux) { return flux.transitions(from, to) / flux.held[from]; },
                                  events < 100 ? events : HUGE_VAL);
        pair.path_time =
            sums.estimate([&](const Flux& flux) { return flux.path_time(from, to) / flux.transitions(from, to); });
      }
      if (std::isfinite(passage_time(whole, from, to)) && states > 2) {
        pair.first_passage = sums.estimate([&](const Flux& flux) { return passage_time(flux, from, to); });
      } else if (states == 2) {
        pair.first_passage = {pair.transitions > 0 ? 1 / pair.rate.value : NAN, 1 / pair.rate.high, 1 / pair.rate.low};
      }
      pair.relaxation_rate = {NAN, 0, HUGE_VAL};
      kinetics.pairs.push_back(pair);
    }
    const Estimate odds = sums.estimate([&](const Flux& flux) {
      return flux.held[from] / (flux.held.head(from).sum() + flux.held.segment(from + 1, states - from - 1).sum());
    });
    const auto share = [](double ratio) { return 1 / (1 + 1 / ratio); };
    kinetics.states.push_back({static_cast<std::size_t>(entries),
                               every * whole.inside[from] / all_time,
                               {share(odds.value), share(odds.low), share(odds.high)}});
  }
  return kinetics;
}

}  // namespace sdgle::rare
