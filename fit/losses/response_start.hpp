#pragma once

#include <cstddef>

#include "core/random.hpp"
#include "fit/losses/response_loss.hpp"
#include "models/parts.hpp"

namespace sdgle {

/// Constant memory with `size` entries in blocks of two, from which to start training. The blocks are damped
/// oscillators that share out the spectrum, closer together where the velocity has more power, and each couples as
/// strongly as the measured kernel does in its band.
/// `slow_share` of the blocks are spread evenly in the logarithm of the frequency instead.
MemoryModel starting_memory(const Responses& responses, std::size_t size, double spacing, Random random,
                            double slow_share = 0.2);

/// The same memory, in which the couplings of the blocks slower than `rate` will hardly follow a network.
MemoryModel with_steady_slow_couplings(MemoryModel memory, std::size_t variables, double rate);

}  // namespace sdgle
