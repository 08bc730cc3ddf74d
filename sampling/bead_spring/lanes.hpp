#pragma once

#include <cmath>
#include <cstddef>
#include <cstring>
#include <initializer_list>

#ifdef __AVX__
#include <immintrin.h>
#endif

/// Arithmetic on 16 chains at once, one in each lane of a vector. No operation mixes lanes.
namespace sdgle::lanes {

inline constexpr std::size_t kCount = 16;

using Real = float __attribute__((vector_size(kCount * sizeof(float))));

/// As many lanes as one register holds. Inner loops go through the parts in turn, since compilers split the comparisons
/// of a wider vector into scalars, and keep it in memory.
#if defined(__AVX512F__)
using Part = Real;
#elif defined(__AVX__)
using Part = float __attribute__((vector_size(32)));
#else
using Part = float __attribute__((vector_size(16)));
#endif

inline constexpr std::size_t kInPart = sizeof(Part) / sizeof(float);

inline Part part_of(const Real& whole, std::size_t first_lane) {
  Part part;
  std::memcpy(&part, reinterpret_cast<const float*>(&whole) + first_lane, sizeof part);
  return part;
}

inline void set_part(Real& whole, std::size_t first_lane, Part part) {
  std::memcpy(reinterpret_cast<float*>(&whole) + first_lane, &part, sizeof part);
}

template <class Lanes = Real>
Lanes splat(double x) {
  return Lanes{} + static_cast<float>(x);
}

template <class Lanes>
Lanes max(Lanes a, Lanes b) {
  return a > b ? a : b;
}

template <class Lanes>
Lanes inverse(Lanes x) {
  return 1.0F / x;
}

template <class Lanes>
Lanes inverse_root(Lanes x) {
  for (std::size_t lane = 0; lane < sizeof x / sizeof(float); ++lane) x[lane] = std::sqrt(x[lane]);
  return 1.0F / x;
}

// The processor's estimate and one Newton step: about as exact as a float, and faster than a division.
#if defined(__AVX512F__)
inline Part inverse(Part x) {
  const Part y = _mm512_rcp14_ps(x);
  return y * (2.0F - x * y);
}

inline Part inverse_root(Part x) {
  const Part y = _mm512_rsqrt14_ps(x);
  return y * (1.5F - 0.5F * x * y * y);
}
#elif defined(__AVX__)
inline Part inverse_root(Part x) {
  const Part y = _mm256_rsqrt_ps(x);
  return y * (1.5F - 0.5F * x * y * y);
}
#endif

/// Abramowitz and Stegun 4.4.46, good to 2e-8.
template <class Lanes>
Lanes arc_cosine(Lanes cosine) {
  const Lanes x = max(cosine, -cosine);
  Lanes series = splat<Lanes>(-0.0012624911);
  for (const float next :
       {0.0066700901F, -0.0170881256F, 0.0308918810F, -0.0501743046F, 0.0889789874F, -0.2145988016F, 1.5707963050F}) {
    series = series * x + next;
  }
  const Lanes gap = max(1.0F - x, splat<Lanes>(1e-12));
  const Lanes acute = series * gap * inverse_root(gap);
  return cosine < 0 ? 3.14159265F - acute : acute;
}

template <class Lanes>
struct VectorOf {
  Lanes x{};
  Lanes y{};
  Lanes z{};

  VectorOf() = default;
  VectorOf(Lanes x_part, Lanes y_part, Lanes z_part) : x(x_part), y(y_part), z(z_part) {}
  // By member: GCC copies a whole struct in half-width pieces, and a full-width load of those stalls.
  VectorOf(const VectorOf& other) : x(other.x), y(other.y), z(other.z) {}
  VectorOf& operator=(const VectorOf& other) {
    x = other.x;
    y = other.y;
    z = other.z;
    return *this;
  }

  VectorOf operator+(const VectorOf& other) const { return {x + other.x, y + other.y, z + other.z}; }
  VectorOf operator-(const VectorOf& other) const { return {x - other.x, y - other.y, z - other.z}; }
  VectorOf operator*(Lanes factor) const { return {x * factor, y * factor, z * factor}; }
  void operator+=(const VectorOf& other) { *this = *this + other; }
  void operator-=(const VectorOf& other) { *this = *this - other; }

  void read_lane(std::size_t lane, const float* xyz) {
    x[lane] = xyz[0];
    y[lane] = xyz[1];
    z[lane] = xyz[2];
  }

  void write_lane(std::size_t lane, float* xyz) const {
    xyz[0] = x[lane];
    xyz[1] = y[lane];
    xyz[2] = z[lane];
  }
};

using Vector = VectorOf<Real>;

template <class Lanes = Real>
Lanes dot(const VectorOf<Lanes>& a, const VectorOf<Lanes>& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

inline Vector cross(const Vector& a, const Vector& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

}  // namespace sdgle::lanes
