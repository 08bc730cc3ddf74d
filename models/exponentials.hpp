#pragma once

#include <cstddef>

#include "core/dynamics.hpp"
#include "models/parts.hpp"

namespace sdgle {

/// H, then Γ, for a χ that holds the `size` entries of `first` and then the exponentials. `first` is not called if it
/// has none.
Field with_exponentials(Field first, std::size_t size, const Exponentials& exponentials, const Space& space);

/// The same, with `factors` in the place of the exponentials' network.
Field with_exponentials(Field first, std::size_t size, const Exponentials& exponentials, Field factors);

}  // namespace sdgle
