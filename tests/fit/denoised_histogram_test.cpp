#include "fit/statistics/denoised_histogram.hpp"

#include <functional>
#include <numbers>

#include <Eigen/Core>
#include <gtest/gtest.h>

#include "core/random.hpp"

namespace sdgle {
namespace {

// Of 2 million independent draws from exp(−energy) on [0, 1): each well-filled bin's error, over a plain count's
// standard error.
Eigen::ArrayXd denoised_errors(const std::function<double(double)>& energy, double period) {
  constexpr Eigen::Index kBins = 1024;
  constexpr std::size_t kDraws = 2'000'000;
  Trajectories data{.space = {Variable{.name = "q", .period = period, .lower = 0, .upper = 1}},
                    .dt = 1,
                    .segments = {Segment(1, kDraws)}};
  Random random(1);
  for (float& q : data.segments[0].positions) {
    do {
      q = static_cast<float>(random.uniform());
    } while (random.uniform() > std::exp(-energy(q)));
  }
  Eigen::ArrayXd expected = (-((Eigen::ArrayXd::LinSpaced(kBins, 0, kBins - 1) + 0.5) / kBins).unaryExpr(energy)).exp();
  expected *= kDraws / expected.sum();
  const Eigen::ArrayXd found = Eigen::ArrayXd::Map(denoised_histogram(data, kBins).data(), kBins) * kDraws;
  return (expected > 50).select((found - expected) / expected.sqrt(), 0);
}

// Plain counts give 1.
TEST(DenoisedHistogram, RemovesMostNoiseFromASmoothDensity) {
  const auto wells = [](double q) { return 1.5 * (1 + std::sin(4 * std::numbers::pi * q)); };
  EXPECT_LT(std::sqrt(denoised_errors(wells, 1).square().mean()), 0.4);
}

// The ripples reach 9 standard errors, and the ends are a step.
TEST(DenoisedHistogram, KeepsRealRipplesAndHardEnds) {
  const Eigen::ArrayXd errors = denoised_errors([](double q) { return q + 0.2 * (1 + std::sin(200 * q)); }, 0);
  EXPECT_LT(std::sqrt(errors.square().mean()), 0.7);
  EXPECT_LT(errors.abs().maxCoeff(), 4.5);
}

}  // namespace
}  // namespace sdgle
