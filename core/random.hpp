#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace sdgle {

/// A counter-based generator (Threefry, from Random123). Each (seed, stream) is an independent sequence, so work
/// that takes its stream from its own index gives the same result on any thread.
class Random {
 public:
  explicit Random(std::uint64_t seed = 0, std::uint64_t stream = 0) : seed_(seed), stream_(stream) {}

  std::uint64_t bits();
  double uniform();                      ///< In (0, 1).
  double normal();                       ///< Mean 0, variance 1.
  std::size_t below(std::size_t bound);  ///< In [0, bound).

  /// Standard normal numbers, vectorised; fastest for multiples of kNormalsAtOnce.
  static constexpr std::size_t kNormalsAtOnce = 256;
  void fill_normal(std::span<float> values);
  /// Other such numbers, faster where they are thousands. Stored walkers go on with those of fill_normal().
  void fill_noise(std::span<float> values);

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(seed_, stream_, counter_);
  }

 private:
  void draw_words(std::uint32_t* words, std::uint32_t counters);

  std::uint64_t seed_;
  std::uint64_t stream_;
  std::uint64_t counter_ = 0;
};

}  // namespace sdgle
