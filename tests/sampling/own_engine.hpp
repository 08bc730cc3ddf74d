#pragma once

#include <cmath>
#include <cstdlib>

#include <sdgle/core.hpp>
#include <sdgle/sample.hpp>

/// A particle of mass 1 in the double well 3 (q² − 1)², in a bath with kT = 1.
class DoubleWell : public sdgle::Engine {
  static constexpr double kStep = 0.01;

 public:
  [[nodiscard]] sdgle::SystemInfo info() const override {
    return {.space = {{.name = "q"}}, .kT = 1, .time_step = kStep};
  }

  [[nodiscard]] sdgle::WalkerState start(std::uint64_t /*seed*/) const override { return "-1 0"; }

  sdgle::Segment run(sdgle::WalkerState& state, const sdgle::Run& run) const override {
    char* rest = nullptr;
    double q = std::strtod(state.c_str(), &rest);
    double v = std::strtod(rest, nullptr);
    sdgle::Random random(run.seed);
    sdgle::Segment frames(1, run.frames);
    for (std::size_t step = 0; step < run.steps(); ++step) {
      if (step % run.stride == 0) {
        frames.q(0)[step / run.stride] = static_cast<float>(q);
        frames.v(0)[step / run.stride] = static_cast<float>(v);
      }
      const double done = static_cast<double>(step) / static_cast<double>(run.steps());
      const double pull = run.restrained() ? run.restraint.stiffness[0] * (run.restraint.centre(0, done) - q) : 0;
      v += (pull - 12 * q * (q * q - 1) - v) * kStep + std::sqrt(2 * kStep) * random.normal();
      q += v * kStep;
    }
    state = fmt::format("{} {}", q, v);
    return frames;
  }
};
