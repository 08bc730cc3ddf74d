#pragma once

#include <optional>
#include <vector>

#include "core/spline_grid.hpp"
#include "core/trajectories.hpp"
#include "fit/newton.hpp"
#include "fit/records/hidden_diffusion.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {

/// The likelihood of records of one CV, as a function of the coefficients of the spline U/kT and a few more numbers.
class RecordLikelihood {
 public:
  /// Those that follow the spline, in cells and frames. The first four are logarithms. The spike is a barrier that is
  /// too narrow for the spline: its height in kT, and its cell.
  enum class Parameter : std::uint8_t { kDiffusion, kNoise, kTime, kJitter, kSpike, kSpikePlace, kCompliance };

  /// The records must outlive this. A `calibration` holds the noise and the time.
  RecordLikelihood(const Trajectories& records, double kT, std::optional<Instrument> calibration);

  /// The best of some guesses, with or without a motion of the probe's own.
  [[nodiscard]] Eigen::VectorXd start(bool with_jitter) const;

  /// From an even sample of at most so many frames. The spike is held, and so is a jitter that `start` lacks, at
  /// nothing.
  [[nodiscard]] Posterior posterior(const Eigen::VectorXd& start, double most_frames) const;

  /// U/kT at these points.
  [[nodiscard]] Eigen::ArrayXd energies_at(const Eigen::VectorXd& x, std::span<const double> points) const;
  [[nodiscard]] HiddenDiffusion model_at(const Eigen::VectorXd& x, double force) const;
  [[nodiscard]] double compliance_at(const Eigen::VectorXd& x) const;

  [[nodiscard]] Eigen::Index place(Parameter parameter) const {
    return grid_.size() + static_cast<Eigen::Index>(parameter);
  }
  [[nodiscard]] const std::vector<double>& centres() const { return centres_; }
  [[nodiscard]] double cell() const { return centres_[1] - centres_[0]; }

 private:
  [[nodiscard]] std::vector<Stretch> sample(double most_frames) const;
  [[nodiscard]] Eigen::ArrayXXf in_cells(std::span<const Stretch> parts) const;
  [[nodiscard]] double log_likelihood(const Eigen::VectorXd& x, double most_frames) const;
  /// A row for each trial, and a column for each block of frames.
  [[nodiscard]] Eigen::ArrayXXd log_likelihoods(const std::vector<Eigen::VectorXd>& trials, double most_frames) const;
  [[nodiscard]] Derivatives derivatives(const Eigen::VectorXd& x, const std::vector<Eigen::Index>& free,
                                        double most_frames) const;
  [[nodiscard]] Eigen::VectorXd energies_of_smoothed() const;

  const Trajectories& records_;
  double kT_;
  std::optional<Instrument> calibration_;
  std::vector<double> centres_;
  SplineGrid grid_;
  double force_range_ = 0;
};

}  // namespace sdgle
