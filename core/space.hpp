#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <vector>

namespace sdgle {

/// One collective variable (CV), in the units of its data.
struct Variable {
  std::string name;
  double period = 0;  ///< 0 when not periodic.
  double lower = 0;   ///< The range that had data; [lower, lower + period) when periodic.
  double upper = 0;
  std::string unit;  ///< Empty when unknown.
  /// A period's two ends as a PLUMED file spelt them, such as "0 2*pi": PLUMED compares them as text. Only a model file
  /// stores them.
  std::string spelt_range;

  [[nodiscard]] bool periodic() const { return period > 0; }

  /// The period, or the length of the range.
  [[nodiscard]] double span() const { return periodic() ? period : upper - lower; }

  /// a − b, by the shorter way round when periodic.
  [[nodiscard]] double difference(double a, double b) const {
    return periodic() ? a - b - period * std::nearbyint((a - b) / period) : a - b;
  }

  /// The image of x in [lower, lower + period), or x itself when not periodic.
  [[nodiscard]] double wrap(double x) const { return periodic() ? x - period * std::floor((x - lower) / period) : x; }

  /// Which of `bins` equal parts of the range holds x. The ends hold what is beyond them.
  [[nodiscard]] std::size_t bin_of(double x, std::size_t bins) const {
    const auto count = static_cast<double>(bins);
    return static_cast<std::size_t>(std::clamp((wrap(x) - lower) / span() * count, 0.0, count - 1));
  }

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(name, period, lower, upper, unit);
  }
};

/// The m collective variables of a model or a trajectory.
using Space = std::vector<Variable>;

/// With each CV in its own entry of `units`.
inline double squared_distance(const Space& space, std::span<const double> a, std::span<const double> b,
                               std::span<const double> units) {
  double sum = 0;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    const double apart = space[cv].difference(a[cv], b[cv]) / units[cv];
    sum += apart * apart;
  }
  return sum;
}

}  // namespace sdgle
