#pragma once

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
  Space features;  ///< Empty where the CVs are the data's own columns.
  std::vector<double> means;
  std::vector<double> scales;
  std::vector<double> linear;     ///< Inputs × CVs, column-major.
  std::vector<double> reduction;  ///< Inputs × the network's, column-major. Empty without a network.
  Network network;                ///< An nn::Mlp.
  std::vector<Stretching> stretchings;

  [[nodiscard]] bool empty() const { return features.empty(); }

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(features, means, scales, linear, reduction, network, stretchings);
  }
};

}  // namespace sdgle
