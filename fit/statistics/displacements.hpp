#pragma once

#include <Eigen/Core>

#include "core/trajectories.hpp"

namespace sdgle {

/// How the CVs move from one frame to the next, a periodic one by the shorter way round.
struct Displacements {
  Eigen::MatrixXd square;  ///< ⟨Δq Δqᵀ⟩
  Eigen::ArrayXd growth;  ///< ⟨Δq²⟩ over two frames, over that over one: 4 if smooth, 2 for diffusion, 1 for noise.
  Eigen::ArrayXd leap;    ///< A high quantile of |Δq|.
  Eigen::ArrayXd
      haste;  ///< A factor on the speeds, where leaps are so common that a slow model would spend long on them.

  /// The rms speeds, per frame, of a model that can move like this. Frames that do not resolve the path allow any
  /// speed above these, and a higher one would only shorten the time step.
  [[nodiscard]] Eigen::ArrayXd speeds() const;
};

Displacements measure_displacements(const Trajectories& data);

/// The least, over the CVs, of the correlation of a velocity with that of the next frame.
double velocity_persistence(const Trajectories& data);

}  // namespace sdgle
