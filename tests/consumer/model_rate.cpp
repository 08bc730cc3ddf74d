// The two rates between mirrored states of a harmonic well must agree.

#include <cmath>
#include <cstdio>

#include <sdgle/rates.hpp>

int main(int argc, char** argv) {
  const sdgle::Model model = sdgle::load_model(argv[argc - 1]);
  const std::vector<std::string> states{"low:-1:0.4", "high:1:0.4"};
  const sdgle::Rates rates = sdgle::rates_of(model, sdgle::parse_states(model.space, states), {.precision = 0.02});
  std::fputs(to_text(rates).c_str(), stdout);
  return std::abs(rates.kinetics.pairs[0].rate.value / rates.kinetics.pairs[1].rate.value - 1) < 0.1 ? 0 : 1;
}
