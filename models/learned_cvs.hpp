#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/space.hpp"
#include "models/parts.hpp"

namespace sdgle {

/// A rising function of one CV: slope · z + Σ heights · tanh((z − centres) / width).
struct Stretching {
  double slope = 1;
  double width = 1;
  std::vector<double> centres;
  std::vector<double> heights;

  [[nodiscard]] double operator()(double z) const;

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(slope, width, centres, heights);
  }
};

/// From the data's features to a few CVs. The inputs x are the features, a periodic one as its cosine and sine, less
/// their means and over their scales. Then
///
///     z = linearᵀ x + network(reductionᵀ x)          q = stretching(z)
struct CvMap {
  Space features;                    ///< Empty where the CVs are the data's own columns.
  std::vector<std::string> columns;  ///< The features among all that were read, with those that were left out.
  std::vector<double> means;
  std::vector<double> scales;
  std::vector<double> linear;           ///< Inputs × CVs, column-major.
  std::vector<double> reduction;        ///< Inputs × the network's, column-major. Empty without a network.
  Network network;                      ///< An nn::Mlp.
  std::vector<Stretching> stretchings;  ///< One for each CV, or none.

  [[nodiscard]] bool empty() const { return features.empty(); }
  [[nodiscard]] std::size_t inputs() const { return means.size(); }
  [[nodiscard]] std::size_t size() const { return means.empty() ? 0 : linear.size() / means.size(); }

  /// The inputs x of frames that each have a number for every feature, one frame after another.
  void standardise(std::span<const float> frames, std::span<float> x) const;

  /// The CVs of such frames, one frame after another.
  [[nodiscard]] std::vector<float> operator()(std::span<const float> frames) const;

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(features, columns, means, scales, linear, reduction, network, stretchings);
  }
};

/// How many inputs these features give.
std::size_t inputs_of(const Space& features);

/// Throws unless the map is empty, or is sound and gives this many CVs.
void check_cv_map(const CvMap& map, std::size_t variables);

}  // namespace sdgle
