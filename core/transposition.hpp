#pragma once

#include <cstddef>
#include <cstring>

#include "core/hamiltonian.hpp"

namespace sdgle {

namespace transposition {

using Four [[gnu::vector_size(16)]] = float;
using Eight [[gnu::vector_size(32)]] = float;
using StoredEight [[gnu::vector_size(32), gnu::aligned(4), gnu::may_alias]] = float;

/// The entries at these places of a followed by b.
template <std::size_t... Places, typename Vector>
[[gnu::always_inline]] inline Eight shuffle(const Vector& a, const Vector& b) {
#if __has_builtin(__builtin_shufflevector)
  return __builtin_shufflevector(a, b, Places...);
#else
  constexpr std::size_t kSize = sizeof(Vector) / sizeof(float);
  return Eight{(Places < kSize ? a : b)[Places % kSize]...};
#endif
}

}  // namespace transposition

/// vectors[k][lane] = row_of(lane)[k] for k = 0 … 3, where `row_of` returns a pointer to four floats. Whole rows and
/// shuffles are several times faster than gathers.
template <typename RowOf>
[[gnu::always_inline]] inline void transpose_rows(const RowOf& row_of, PointLanes* vectors) {
  using namespace transposition;
  for (std::size_t first = 0; first < kPointsAtOnce; first += 8) {
    Eight rows[4];
    for (std::size_t k = 0; k < 4; ++k) {
      Four a;
      Four b;
      std::memcpy(&a, row_of(first + k), sizeof a);
      std::memcpy(&b, row_of(first + k + 4), sizeof b);
      rows[k] = shuffle<0, 1, 2, 3, 4, 5, 6, 7>(a, b);
    }
    Eight pairs[4];
    for (std::size_t k = 0; k < 4; k += 2) {
      pairs[k] = shuffle<0, 8, 1, 9, 4, 12, 5, 13>(rows[k], rows[k + 1]);
      pairs[k + 1] = shuffle<2, 10, 3, 11, 6, 14, 7, 15>(rows[k], rows[k + 1]);
    }
    for (std::size_t k = 0; k < 2; ++k) {
      *reinterpret_cast<StoredEight*>(&vectors[2 * k][first]) =
          shuffle<0, 1, 8, 9, 4, 5, 12, 13>(pairs[k], pairs[k + 2]);
      *reinterpret_cast<StoredEight*>(&vectors[2 * k + 1][first]) =
          shuffle<2, 3, 10, 11, 6, 7, 14, 15>(pairs[k], pairs[k + 2]);
    }
  }
}

}  // namespace sdgle
