#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/rates/methods.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kRateProgressSteps = 1000;

}  // namespace

RateBudget::RateBudget(std::string label, const RateOptions& options, double seconds)
    : options_(options), seconds_(seconds), progress_(std::move(label), kRateProgressSteps) {}

double RateBudget::seconds_used() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

bool RateBudget::spent(double precision, double simulated_time) {
  const double done =
      std::max({std::pow(options_.precision / precision, 2), options_.time > 0 ? simulated_time / options_.time : 0,
                seconds_ > 0 ? seconds_used() / seconds_ : 0});
  const auto steps = std::max(shown_, static_cast<std::size_t>(std::min(done, 1.0) * kRateProgressSteps));
  progress_.advance(steps - std::exchange(shown_, steps));
  return done >= 1;
}

double relative_half_width(const Estimate& estimate) {
  return estimate.value > 0 ? (estimate.high - estimate.low) / (2 * estimate.value) : HUGE_VAL;
}

double quick_steps(const Dynamics& dynamics) {
  return 1e10 / (20 + 3 * static_cast<double>(dynamics.space.size() + dynamics.memory_size));
}

bool is_main_route(const Kinetics& kinetics, const PairKinetics& pair) {
  double exits = 0;
  for (const PairKinetics& other : kinetics.pairs) exits += other.from == pair.from ? other.rate.value : 0;
  return !(10 * pair.rate.value < exits);
}

double precision_of(const Kinetics& kinetics) {
  double worst = 0;
  for (const PairKinetics& pair : kinetics.pairs) {
    worst = std::max(worst, relative_half_width(pair.first_passage));
    if (is_main_route(kinetics, pair)) worst = std::max(worst, relative_half_width(pair.rate));
  }
  return worst;
}

}  // namespace sdgle
