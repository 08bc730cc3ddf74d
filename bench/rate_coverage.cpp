// How often the 95 % interval of a fitted model's rate holds the true rate.

#include <fmt/format.h>

#include "analysis/rates.hpp"
#include "cli/command.hpp"
#include "fit/fit.hpp"
#include "simulation/ensemble.hpp"
#include "tests/support/known_models.hpp"

namespace sdgle {
namespace {

void study_coverage(std::size_t datasets, std::size_t refits) {
  const Dynamics truth = testing::known_dynamics({testing::double_well_cv()}, 0.025);
  const std::vector<State> states{{"left", {Region::ball({-1}, 0.3)}}, {"right", {Region::ball({1}, 0.3)}}};
  constexpr double kEvery = 0.05;
  const Estimate known =
      rates_of(truth, states, {.precision = 0.003, .seconds = 0, .every = kEvery}).kinetics.pairs[0].rate;
  print_result(fmt::format("true rate {}\ndataset,transitions,rate,low,high,holds\n", estimate_text(known)));
  std::size_t held = 0;
  for (std::uint64_t seed = 1; seed <= datasets; ++seed) {
    const Trajectories data = simulate(truth, {.replicas = 1, .every = kEvery, .seed = 1000 + seed}, 200'000);
    const Model model = fit(data, {.kT = 1, .seed = seed});
    const RateOptions options{.precision = 0.03, .seconds = 0, .every = kEvery, .seed = 100 * seed};
    Rates rates = rates_of(model, states, options);
    add_fit_uncertainty(rates, refits_of(model, data, 0.3, seed), refits, options);
    const Estimate& rate = rates.kinetics.pairs[0].rate;
    const bool holds = rate.low <= known.value && known.value <= rate.high;
    held += holds ? 1 : 0;
    print_result(fmt::format("{},{},{:.5f},{:.5f},{:.5f},{}\n", seed,
                             rates_of(data, states).kinetics.pairs[0].transitions, rate.value, rate.low, rate.high,
                             holds));
  }
  print_result(fmt::format("{} of {} intervals hold the true rate\n", held, datasets));
}

}  // namespace
}  // namespace sdgle

int main(int argc, char** argv) {
  std::size_t datasets = 20;
  std::size_t refits = 8;
  sdgle::Command program{"rate-coverage",
                         "Fits independent runs of a known double well, and tests each rate's interval"};
  program.add("--datasets", "N", "Default 20", sdgle::set_count(datasets, 1, 1000));
  program.add("--refit", "N", "Default 8", sdgle::set_count(refits, 3, 1000));
  sdgle::add_threads_and_quiet(program);
  program.run = [&] { sdgle::study_coverage(datasets, refits); };
  return sdgle::run_program(program, {}, argc, argv);
}
