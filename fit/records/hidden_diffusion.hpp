#pragma once

#include <span>
#include <vector>

#include <Eigen/Core>

#include "core/instrument.hpp"
#include "core/lanes.hpp"

namespace sdgle {

/// A diffusion on a row of cells, seen through an instrument. Lengths are in cells, from the first one's centre, and
/// times in frames.
struct HiddenDiffusion {
  static constexpr Eigen::Index kCells = 64;

  Eigen::ArrayXd energies;  ///< In kT, with any force's part.
  double diffusion = 0;
  Instrument instrument;
  double offset = 0;  ///< Of the record from the CV.

  /// P(to, from) over one frame.
  [[nodiscard]] Eigen::MatrixXd propagator() const;
};

/// The probability of a record under up to 16 such models, one to a vector lane. For each cell it keeps the chance that
/// the CV is there, and the mean and the variance of the probe if it is.
class RecordFilter {
 public:
  static constexpr std::size_t kBlockFrames = 64;

  explicit RecordFilter(std::span<const HiddenDiffusion> models);

  /// `records` has a column for each frame, and one row for all lanes or one for each.
  /// Returns a row for each lane, and a column for each block of frames: their logarithmic probability, given those
  /// before. `chances` gets the first model's cells, a column a frame.
  [[nodiscard]] Eigen::ArrayXXd log_likelihoods(const Eigen::ArrayXXf& records,
                                                Eigen::ArrayXXf* chances = nullptr) const;

 private:
  std::vector<PointLanes> moves_;           // [from · cells + to]
  std::vector<std::pair<int, int>> reach_;  // of each cell's moves
  std::vector<PointLanes> equilibrium_;
  PointLanes kept_;
  PointLanes kick_;  // variances, as is the next
  PointLanes noise_;
  PointLanes offset_;
};

/// The CV's mean at each frame, given the whole record.
std::vector<float> inferred_path(const HiddenDiffusion& model, std::span<const float> record);

}  // namespace sdgle
