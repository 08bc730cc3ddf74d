#pragma once

#include <cstddef>

#include <Eigen/Core>

#include "files/features/features.hpp"
#include "models/learned_cvs.hpp"

namespace sdgle::slow {

/// Time-lagged independent component analysis (TICA).
struct LinearCvs {
  CvMap map;                  ///< The slow components, the slowest first, each of variance 1.
  std::size_t lag = 1;        ///< In frames.
  Eigen::MatrixXd reduction;  ///< What a network is to see of the inputs.
};

/// Chooses the lag by the slowest process, and the shrinkage by held-out pairs. It keeps at least `least` components,
/// if the features have as many dimensions.
LinearCvs linear_cvs(const Features& features, std::size_t least);

/// The map whose CVs are mixingᵀ z, for a map that is not stretched.
CvMap mixed(CvMap map, const Eigen::MatrixXd& mixing);

}  // namespace sdgle::slow
