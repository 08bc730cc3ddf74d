#pragma once

#include <functional>
#include <memory>

#include "fit/fit.hpp"
#include "fit/stages/checkpoint.hpp"
#include "fit/statistics/exposure.hpp"
#include "simulation/like_data.hpp"

namespace sdgle {

/// How the runs came about, and so what their frames say of U and how a model must be run to be compared with them.
struct Provenance {
  Beginning beginning = Beginning::kEquilibrium;
  FreeEnergySource source = FreeEnergySource::kPlain;
  std::shared_ptr<const Anchors> cells;  ///< With an exposure.
  Exposure exposure;  ///< Empty where the frames have the density of equilibrium, or U is not theirs.

  [[nodiscard]] bool at_equilibrium() const { return beginning == Beginning::kEquilibrium; }
  [[nodiscard]] bool relaxes() const {
    return beginning == Beginning::kFirstFrame || beginning == Beginning::kFirstVelocity;
  }
};

/// A rough model of the data, given what its frames say of U.
using QuickFit = std::function<Model(const Provenance&)>;

/// Recognises biased runs and short ones, and finds their exposure if U is to come from them. Doubts go into the model.
Provenance provenance_of(const Trajectories& data, const FitOptions& options, Checkpoint& checkpoint,
                         const QuickFit& quick_fit, Model& model);

/// The changes of U that scatter as its error does; none without an exposure.
Uncertainty energy_uncertainty(const Provenance& provenance);

}  // namespace sdgle
