#include "fit/losses/response_start.hpp"

#include <cmath>

namespace sdgle {

MemoryModel with_steady_slow_couplings(MemoryModel memory, std::size_t variables, double rate) {
  const std::size_t blocks = memory.blocks();
  for (std::size_t k = 0; k < blocks; ++k) {
    const auto square = [&](std::size_t entry) { return memory.offset[(2 * variables + entry) * blocks + k]; };
    // √det Γ
    if (std::hypot(square(0) * square(3), square(1)) >= rate * memory.time_unit) continue;
    for (std::size_t entry = 0; entry < 2 * variables; ++entry) memory.scale[entry * blocks + k] *= 0.01;
  }
  return memory;
}

}  // namespace sdgle
