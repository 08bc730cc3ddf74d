#pragma once

// The stages of a fit as release 0.1.0 offered them. Each passes its call on to the present one, in fit/stages.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/force_sample.hpp"
#include "core/hamiltonian.hpp"
#include "fit/checkpoint.hpp"
#include "fit/fit.hpp"
#include "fit/losses/carried_loss.hpp"
#include "fit/stages/given_free_energy.hpp"
#include "fit/stages/refined.hpp"
#include "fit/statistics/conditional.hpp"
#include "fit/statistics/crossings.hpp"
#include "fit/statistics/exposure.hpp"
#include "fit/statistics/fluctuations.hpp"
#include "fit/statistics/independence.hpp"
#include "fit/statistics/plan.hpp"
#include "fit/warnings.hpp"
#include "models/combined_outputs.hpp"
#include "simulation/like_data.hpp"

namespace sdgle {

struct Provenance {
  Beginning beginning = Beginning::kEquilibrium;
  FreeEnergySource source = FreeEnergySource::kPlain;
  std::shared_ptr<const Anchors> cells;
  Exposure exposure;

  [[nodiscard]] bool at_equilibrium() const { return beginning == Beginning::kEquilibrium; }
  [[nodiscard]] bool relaxes() const {
    return beginning == Beginning::kFirstFrame || beginning == Beginning::kFirstVelocity;
  }
};

struct FitJob {
  enum Stream : std::uint64_t { kAnchors, kOccupancy, kFreeEnergy, kMass, kMemory, kRefinement, kDescent, kPilot };

  const Trajectories& data;
  std::span<const ForceSample> forces;
  const FitOptions& options;
  FitPlan plan;
  Anchors anchors;
  Checkpoint checkpoint;
  Provenance provenance{forces.empty() ? Beginning::kEquilibrium : Beginning::kFirstFrame};

  [[nodiscard]] bool at_equilibrium() const { return provenance.at_equilibrium(); }
  [[nodiscard]] Random random(Stream stream) const { return Random(options.seed, stream); }

  [[nodiscard]] std::size_t scaled(double amount) const { return options.scaled(amount); }

  [[nodiscard]] double frames() const { return static_cast<double>(data.frames()) / static_cast<double>(plan.stride); }

  [[nodiscard]] double run_frames(double most) const { return std::clamp(4 * frames(), 1e6, most); }

  [[nodiscard]] CorrelationOptions correlation_options() const {
    return {.stride = plan.stride, .lags = plan.lags, .both_directions = !provenance.relaxes()};
  }
};

struct PositionJob {
  enum Stream : std::uint64_t {
    kRegions = 16,
    kOccupancy,
    kFreeEnergy,
    kShapes,
    kStarts,
    kMatching,
    kPilotCheck,
    kCheck,
    kSupport,
    kScan,
    kFrictionError
  };

  PositionJob(const Trajectories& trajectories, const FitOptions& fit_options, Checkpoint& stages, std::size_t stride,
              Provenance origin = {})
      : data(trajectories),
        options(fit_options),
        checkpoint(stages),
        provenance(std::move(origin)),
        moves(measure_displacements(data)),
        histogram(data, moves),
        crossings(data, stride, {data, histogram, random(kRegions)}) {}

  const Trajectories& data;
  const FitOptions& options;
  Checkpoint& checkpoint;
  Provenance provenance;
  Displacements moves;
  AdaptiveHistogram histogram;
  Crossings crossings;

  [[nodiscard]] Random random(Stream stream) const { return Random(options.seed, stream); }
  [[nodiscard]] std::size_t scaled(double amount) const { return options.scaled(amount); }
};

struct Fitting {
  const Trajectories& data;
  std::span<const ForceSample> forces;
  const FitOptions& options;
  Model model;
  Checkpoint checkpoint;
  Provenance provenance;
  bool rough = false;

  std::optional<Trajectories> later;
  std::optional<FitJob> velocities;
  std::optional<PositionJob> positions;
};

struct MatchOptions {
  std::string name;
  double share = 1;
};

struct Misses {
  Eigen::VectorXd values;
  double noise = 1;
};

using QuickFit = std::function<Model(const Provenance&)>;

Checkpoint checkpoint_for(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options);
Provenance provenance_of(const Trajectories& data, const FitOptions& options, Checkpoint& checkpoint,
                         const QuickFit& quick_fit, Model& model);
Uncertainty energy_uncertainty(const Provenance& provenance);
void weigh_frames(Fitting& fit, Model (*run_stages)(Fitting));
void take_given_parts(Fitting& fit);
void require_agreement(const Trajectories& data, const Provenance& provenance, const Model& model, bool with_mass);
Network free_energy_of_density(Network network, const Space& space, Occupancy occupancy, const Provenance& provenance,
                               Checkpoint& checkpoint, const nn::TrainOptions& schedule, std::uint64_t seed);

PositionJob& begin_with_positions(Fitting& fit);
void fit_free_energy(PositionJob& job, Model& model);
Model with_starting_ladder(const PositionJob& job, Model model);
Network train_shapes(PositionJob& job, const Space& space);
Eigen::VectorXd local_step_sizes(const PositionJob& job);
Model match_crossings(PositionJob& job, const Model& start, const MatchOptions& options);
void fit_to_positions(PositionJob& job, Model& model);
double cost_of_step(const Model& model);
std::optional<Misses> own_misses(const PositionJob& job, const std::string& name, const Model& model,
                                 PositionJob::Stream stream, double share = 1);
double friction_error(const PositionJob& job, const Model& model);
void judge(PositionJob& job, Model& model);

FitJob& begin_with_velocities(Fitting& fit);
void fit_hamiltonian(FitJob& job, Model& model, const Trajectories* whole = nullptr);
Network sampled_free_energy(FitJob& job, const Model& model, Network network, const nn::TrainOptions& for_forces,
                            const nn::TrainOptions& for_both);
void add_slow_memory(FitJob& job, const PositionJob& positions, const MemoryModel& pilot, Model& model);
double cost_of_frame(const FitJob& job, const Model& model);
Correlations simulated_correlations(const FitJob& job, const Model& model, std::size_t round, double frames);
Correlations simulated_correlations(const FitJob& job, const Model& model, std::size_t round);
Refined refine(FitJob& job, Model model, const Responses& data, const Eigen::ArrayXd& origins, const std::string& name,
               const Retrain& retrain, const MomentumHistory* history = nullptr);
MemoryModel descend(FitJob& job, const Model& model, const SplitCorrelations& data, const Responses& responses);
MemoryModel fit_by_response(FitJob& job, const Model& model);
MemoryModel fit_by_response(FitJob& job, Model& model, const std::function<void(const MemoryModel& pilot)>& reconsider);
MemoryModel fit_by_encoder(FitJob& job, const Model& model);

class CrossingRuns {
 public:
  CrossingRuns(const PositionJob& job, const Model& model, Random random);

  [[nodiscard]] Crossings::Sums run(const Dynamics& dynamics, double frames, std::uint64_t seed) const;
  [[nodiscard]] std::vector<Crossings::Sums> side_by_side(std::span<const Dynamics> models, double frames,
                                                          std::uint64_t seed) const;
  [[nodiscard]] double affordable(const Model& model, double seconds, bool shared_noise = false) const;

 private:
  std::shared_ptr<const class ModelCrossings> runs_;
};

class Ladder {
 public:
  Ladder(const PositionJob& job, Model start);

  void add_shapes(Network shapes, const Eigen::VectorXd& step_sizes);
  [[nodiscard]] Model at(const Eigen::VectorXd& amounts) const;
  [[nodiscard]] Eigen::Index size() const { return widths.size(); }
  [[nodiscard]] Eigen::Index constants() const;
  [[nodiscard]] Eigen::Index patterns() const;
  [[nodiscard]] Eigen::Index shapes() const;

  Eigen::VectorXd centres;
  Eigen::VectorXd widths;

 private:
  std::shared_ptr<const class LadderFamily> family_;
};

class ResponseFit {
 public:
  ResponseFit(FitJob& job, Model model);

  MemoryModel pilot();
  void choose_size(const Model& model);
  void refine();
  MemoryModel descend();

 private:
  struct Parts;
  std::shared_ptr<Parts> parts_;
};

}  // namespace sdgle
