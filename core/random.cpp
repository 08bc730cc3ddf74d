#include "core/random.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <numbers>
#include <tuple>

#include <Random123/threefry.h>

namespace sdgle {
namespace {

// Twelve rounds pass BigCrush (Salmon, Moraes, Dror and Shaw, SC11).
inline threefry4x32_ctr_t random_words(std::uint64_t seed, std::uint64_t stream, std::uint32_t low,
                                       std::uint32_t high) {
  const threefry4x32_key_t key = {{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32),
                                   static_cast<std::uint32_t>(stream), static_cast<std::uint32_t>(stream >> 32)}};
  const threefry4x32_ctr_t counter = {{low, high, 0, 0}};
  return threefry4x32_R(13, counter, key);
}

// In (0, 1]. The 31 bits reach 6.6 standard deviations in the Box-Muller transform.
inline float unit_float(std::uint32_t word) {
  return (static_cast<float>(static_cast<std::int32_t>(word >> 1)) + 0.5F) * 0x1p-31F;
}

// −2 ln u. With u = 2ᵏ m and m within √½ and √2, ln m = 2 artanh((m − 1) / (m + 1)), whose series is exact in float.
inline float squared_radius(float u) {
  const auto bits = std::bit_cast<std::int32_t>(u);
  const std::int32_t k = (bits - std::bit_cast<std::int32_t>(std::numbers::sqrt2_v<float> / 2)) >> 23;
  const auto m = std::bit_cast<float>(bits - (k << 23));
  const float s = (1 - m) / (1 + m);
  const float s2 = s * s;
  return s * (4 + s2 * (4.0F / 3 + s2 * (4.0F / 5 + s2 * (4.0F / 7 + s2 * (4.0F / 9))))) -
         2 * std::numbers::ln2_v<float> * static_cast<float>(k);
}

// A uniform point of the unit circle. The word gives an angle within ±π/4, where these polynomials are exact in
// float, and its two lowest bits the quarter.
inline void write_direction(std::uint32_t word, float& x, float& y) {
  const float angle = static_cast<float>(static_cast<std::int32_t>(word)) * (std::numbers::pi_v<float> * 0x1p-33F);
  const float a2 = angle * angle;
  const float sine = angle + angle * a2 * (-0.16666655F + a2 * (0.008332161F + a2 * -0.00019515296F));
  const float cosine = 1 + a2 * (-0.49999895F + a2 * (0.041656294F + a2 * -0.0013597823F));
  const auto turned = std::bit_cast<float>(std::bit_cast<std::uint32_t>(cosine) ^ word << 31);
  const bool swapped = static_cast<std::int32_t>(word << 30) < 0;
  x = swapped ? sine : turned;
  y = swapped ? turned : sine;
}

// The Box-Muller transform, of kNormalsAtOnce words at a time.
void fill_from_words(std::span<float> values, const auto& draw) {
  constexpr std::size_t kCount = Random::kNormalsAtOnce;
  constexpr std::size_t kPairs = kCount / 2;
  alignas(64) std::uint32_t words[kCount];
  alignas(64) float squares[kPairs];
  alignas(64) float last[kCount];
  for (std::size_t first = 0; first < values.size(); first += kCount) {
    draw(words);
    for (std::size_t i = 0; i < kPairs; ++i) squares[i] = squared_radius(unit_float(words[i]));
    const std::size_t left = values.size() - first;
    float* out = left < kCount ? last : &values[first];
    for (std::size_t i = 0; i < kPairs; ++i) {
      float x = 0;
      float y = 0;
      write_direction(words[kPairs + i], x, y);
      const float radius = std::sqrt(squares[i]);
      out[i] = radius * x;
      out[kPairs + i] = radius * y;
    }
    if (left < kCount) std::copy_n(last, left, &values[first]);
  }
}

}  // namespace

std::uint64_t Random::bits() {
  const auto words = random_words(seed_, stream_, static_cast<std::uint32_t>(counter_), counter_ >> 32);
  ++counter_;
  return static_cast<std::uint64_t>(words.v[0]) << 32 | words.v[1];
}

double Random::uniform() { return (static_cast<double>(bits() >> 12) + 0.5) * 0x1p-52; }

double Random::normal() {
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(2 * std::numbers::pi * uniform());
}

std::size_t Random::below(std::size_t bound) { return bits() % bound; }

// Each block is aligned, so that the counter's low word never carries within it.
void Random::draw_words(std::uint32_t* words, std::uint32_t counters) {
  counter_ = (counter_ + counters - 1) / counters * counters;
  const auto [seed, stream, low, high] =
      std::tuple(seed_, stream_, static_cast<std::uint32_t>(counter_), static_cast<std::uint32_t>(counter_ >> 32));
  counter_ += counters;
  for (std::uint32_t i = 0; i < counters; ++i) {
    const auto drawn = random_words(seed, stream, low + i, high);
    for (std::size_t k = 0; k < 4; ++k) (words + k * counters)[i] = drawn.v[k];
  }
}

[[gnu::flatten]] void Random::fill_normal(std::span<float> values) {
  fill_from_words(values, [this](std::uint32_t* words) { draw_words(words, kNormalsAtOnce / 4); });
}

// Threefry seeds 16 lanes of xoshiro128++ (Blackman and Vigna, arXiv:1805.01407), whose words cost a quarter as much.
[[gnu::flatten]] void Random::fill_noise(std::span<float> values) {
  constexpr std::size_t kLanes = 16;
  using Words [[gnu::vector_size(32)]] = std::uint32_t;
  std::uint32_t seeds[4 * kLanes];
  draw_words(seeds, kLanes);
  Words states[4][2];
  std::memcpy(states, seeds, sizeof states);
  fill_from_words(values, [&](std::uint32_t* words) {
    for (std::size_t e = 0; e < kNormalsAtOnce; e += kLanes) {
#pragma GCC unroll 2
      for (std::size_t half = 0; half < 2; ++half) {
        Words& a = states[0][half];
        Words& b = states[1][half];
        Words& c = states[2][half];
        Words& d = states[3][half];
        const Words word = ((a + d) << 7 | (a + d) >> 25) + a;
        std::memcpy(&words[e + half * kLanes / 2], &word, sizeof word);
        const Words shifted = b << 9;
        c ^= a;
        d ^= b;
        b ^= c;
        a ^= d;
        c ^= shifted;
        d = d << 11 | d >> 21;
      }
    }
  });
}

}  // namespace sdgle
