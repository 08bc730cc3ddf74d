// The processor time in which sampled paths give a double well's rate to ±10 %, as its barrier grows, and how often
// the interval then holds the rate of a far longer run.
#include <ctime>

#include <fmt/format.h>

#include "analysis/rates.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "tests/report/known_systems.hpp"

int main() {
  using namespace sdgle;
  set_threads(1);
  set_quiet(true);
  constexpr int kSeeds = 20;
  for (const std::size_t m : {1, 2, 3}) {
    for (const double barrier : {6.0, 14.0, 25.0, 50.0}) {
      Space space(m, known::line());
      space[0] = known::line("x", 1.6);
      std::vector potentials(m, known::harmonic());
      potentials[0] = known::double_well(barrier);
      Dynamics dynamics = known::dynamics(space, potentials, 12);
      dynamics.time_step = 0.02;
      dynamics.constant_mass = dynamics.constant_memory = true;
      std::vector<State> states;
      for (const double side : {-1, 1}) {
        states.push_back({side < 0 ? "A" : "B", {Region::ball(std::vector<double>(m), 0.5)}});
        states.back().regions[0].centre[0] = side;
      }
      const auto rate = [&](double precision, std::uint64_t seed) {
        const RateOptions options{.precision = precision, .seconds = 0, .seed = seed, .method = RateMethod::kRare};
        return rates_of(dynamics, states, options).kinetics.pairs[0].rate;
      };
      const double truth = rate(0.015, 0).value;
      const std::clock_t start = std::clock();
      int held = 0;
      for (int seed = 1; seed <= kSeeds; ++seed) {
        const Estimate found = rate(0.1, seed);
        held += found.low < truth && truth < found.high ? 1 : 0;
      }
      fmt::print("{} CV(s), {:2} kT: rate {:.3g}, {:.2f} s, held {} of {}\n", m, barrier, truth,
                 static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / kSeeds, held, kSeeds);
    }
  }
}
