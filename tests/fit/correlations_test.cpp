#include <cmath>

#include <gtest/gtest.h>

#include "fit/statistics/conditional.hpp"
#include "fit/statistics/time_scales.hpp"
#include "simulation/ensemble.hpp"
#include "tests/support/random_model.hpp"

namespace sdgle {
namespace {

// p and −∇F from the networks themselves, by differences of F.
std::vector<double> signals_of(const Dynamics& dynamics, const Segment& segment, std::size_t frame) {
  const std::vector<double> q = {segment.q(0)[frame], segment.q(1)[frame]};
  const std::vector<double> v = {segment.v(0)[frame], segment.v(1)[frame]};
  const std::vector<double> mass = properties_at(dynamics, q).mass;
  const std::vector<double> p = {mass[0] * v[0] + mass[1] * v[1], mass[2] * v[0] + mass[3] * v[1]};
  const auto energy = [&](double dx, double dy) {
    const LocalProperties at = properties_at(dynamics, std::vector{q[0] + dx, q[1] + dy});
    const double det = at.mass[0] * at.mass[3] - at.mass[1] * at.mass[2];
    const double kinetic = (at.mass[3] * p[0] * p[0] - 2 * at.mass[1] * p[0] * p[1] + at.mass[0] * p[1] * p[1]) / det;
    return at.free_energy + kinetic / 2 + dynamics.kT * std::log(det) / 2;
  };
  return {
      v[0], v[1], p[0], p[1], (energy(-1e-5, 0) - energy(1e-5, 0)) / 2e-5, (energy(0, -1e-5) - energy(0, 1e-5)) / 2e-5};
}

TEST(ConditionalCorrelations, MatchPlainSumsInBothDirections) {
  const Dynamics dynamics = testing::random_model(2, 4, 2, 3).dynamics();
  const Trajectories data = simulate(dynamics, {.replicas = 3, .every = 0.1}, 801);
  const Anchors anchors(data, 4, Random(1));
  constexpr std::ptrdiff_t kLags = 140;
  const Correlations found =
      conditional_correlations(data, dynamics, anchors, {.stride = 2, .lags = kLags, .both_directions = true}).whole();

  std::vector<double> sums(found.sums.size());
  std::vector<double> sizes(found.sums.size());
  std::vector<double> origins(4);
  for (const Segment& segment : data.segments) {
    std::vector<std::int32_t> owners(segment.frames);
    anchors.assign(segment.positions.data(), segment.frames, owners);
    std::vector<std::vector<double>> signals;
    for (std::size_t frame = 0; frame < segment.frames; frame += 2)
      signals.push_back(signals_of(dynamics, segment, frame));
    for (const std::ptrdiff_t direction : {1, -1}) {
      for (std::ptrdiff_t k = 0; k + kLags <= std::ssize(signals); ++k) {
        const std::ptrdiff_t origin = direction > 0 ? k : k + kLags - 1;
        ++origins[owners[2 * origin]];
        for (std::ptrdiff_t e = 0; e < 12 * kLags; ++e) {
          const std::ptrdiff_t row = e / kLags / 2;
          const std::size_t at = found.index(owners[2 * origin], 0, 0, 0) + e;
          const double product = signals[origin + direction * (e % kLags)][row] * signals[origin][e / kLags % 2];
          sums[at] += row < 4 ? product : direction * product;
          sizes[at] += std::abs(product);
        }
      }
    }
  }
  EXPECT_EQ(found.origins, origins);
  // The tables of the Hamiltonian are good to about a part in a thousand.
  for (std::size_t at = 0; at < sums.size(); ++at) ASSERT_NEAR(found.sums[at], sums[at], 3e-3 * sizes[at]) << at;
}

TEST(TimeScales, AreThoseOfADampedOscillation) {
  Trajectories data{{{.name = "x"}}, 0.5, {Segment(1, 1'000'000)}};
  Random random(1);
  double re = 0;
  double im = 0;
  for (std::size_t t = 0; t < data.frames(); ++t) {
    const double next = std::exp(-0.01) * (re * std::cos(0.5) - im * std::sin(0.5)) + random.normal();
    im = std::exp(-0.01) * (re * std::sin(0.5) + im * std::cos(0.5)) + random.normal();
    data.segments[0].v(0)[t] = static_cast<float>(re = next);
    data.segments[0].q(0)[t] = static_cast<float>(im);
  }
  const TimeScales scales = measure_time_scales(data);
  // C = exp(−0.02 t) cos t: its square has lost 99 % at t = ln 100 / 0.04, and its spectrum is a Lorentzian.
  EXPECT_NEAR(scales.ringing, 115, 20);
  EXPECT_NEAR(scales.bulk_frequency, 1 + 0.02 * std::tan(0.4 * std::numbers::pi), 0.02);
  EXPECT_NEAR(scales.relaxation, std::acos(0.37), 0.5);
}

}  // namespace
}  // namespace sdgle
