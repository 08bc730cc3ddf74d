// What the fit itself does not call, but programs written against a release may.
#include <cmath>

#include "fit/losses/response_start.hpp"
#include "fit/stages/ladder.hpp"
#include "fit/stages/matching.hpp"
#include "fit/stages/positions.hpp"
#include "fit/stages/response.hpp"

namespace sdgle {

MemoryModel fit_by_response(FitJob& job, const Model& model) {
  Model copy = model;
  return fit_by_response(job, copy, nullptr);
}

MemoryModel fit_by_response(FitJob& job, Model& model, const std::function<void(const MemoryModel&)>& reconsider) {
  ResponseFit memory(job, model);
  if (reconsider) reconsider(memory.pilot());
  memory.choose_size(model);
  memory.refine();
  return memory.descend();
}

void fit_to_positions(PositionJob& job, Model& model) {
  fit_free_energy(job, model);
  model = match_crossings(job, with_starting_ladder(job, model), {.name = "matching the crossings"});
}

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
