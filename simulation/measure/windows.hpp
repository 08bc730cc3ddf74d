#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "core/trajectories.hpp"

namespace sdgle {

/// The runs under one bias, or under none. The data must outlive it.
struct Window {
  SharedBias bias;
  std::vector<const Segment*> runs;
  std::size_t frames = 0;
  std::vector<double> mean;  ///< Of a periodic CV, from the direction of its mean on the circle.
  Eigen::MatrixXd covariance;

  [[nodiscard]] bool is_spring() const { return bias && bias->has_spring(); }
  [[nodiscard]] bool restrains(std::size_t cv) const { return is_spring() && bias->stiffness[cv] > 0; }
  [[nodiscard]] double deviation(std::size_t cv) const { return std::sqrt(covariance(cv, cv)); }
};

std::vector<Window> windows_of(const Trajectories& data);

/// Whether most frames are held by springs. Then no run is meant to cross a barrier.
bool mostly_restrained(const Trajectories& data);

/// Bhattacharyya's coefficient of the two as Gaussians, along the CVs that both restrain: 1 if they are the same, 0.61
/// if they are two standard deviations apart, and 0.14 at four.
double overlap(const Space& space, const Window& a, const Window& b);

/// The normalised autocorrelation of a CV about the window's mean, with its standard error.
struct Relaxation {
  std::vector<double> values;
  std::vector<double> errors;
};

/// `lags` are in frames.
Relaxation relaxation_of(const Space& space, const Window& window, std::size_t cv, std::span<const std::size_t> lags);

}  // namespace sdgle
