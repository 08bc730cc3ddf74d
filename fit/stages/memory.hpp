#pragma once

#include <memory>
#include <string>
#include <vector>

#include "fit/losses/carried_loss.hpp"
#include "fit/losses/response_loss.hpp"
#include "fit/stages/refinement.hpp"
#include "fit/tuning.hpp"

namespace sdgle {

/// The stages that fit the memory to velocities, in their order: by the response loss or, if the options ask for it, by
/// the encoder loss, which holds that one.
class MemoryFit {
 public:
  /// Measures the correlations, with the model's U and M.
  MemoryFit(const FitContext& fit, const VelocityView& view, Model model);

  /// A quick constant memory. Its random numbers are its own.
  MemoryModel pilot();

  /// Trains larger and larger memories while held-out data gains, beside any exponentials that `model` has by now.
  void choose_size(const Model& model);

  /// Trains on all the data, and then takes off the error of freezing q.
  void refine();

  /// The finished memory.
  MemoryModel descend();

 private:
  using SharedResponses = std::shared_ptr<const Responses>;

  /// A memory with its loss at each anchor of the held-out data.
  struct Trial {
    MemoryModel memory;
    Eigen::ArrayXd losses;
    std::size_t steps = 0;  ///< Of its last training.

    [[nodiscard]] double loss() const { return losses.mean(); }
    [[nodiscard]] bool clearly_better(const Trial& other, double least_gain) const;
  };

  void transform();
  void measure_history();
  MemoryModel train(const std::string& name, const SharedResponses& data, const MemoryModel& start, std::size_t steps,
                    double rate, std::size_t batch = tuning::kMemoryBatch);
  Trial trial(const MemoryModel& start, std::size_t steps, double rate, std::size_t batch = tuning::kMemoryBatch);
  [[nodiscard]] double noise(const Trial& trial) const;
  Trial constant_of_size(std::size_t features);
  Trial of_size(std::size_t features);
  Trial best_size();
  Refined refined(const Trial& chosen);

  const FitContext& fit_;
  const VelocityView& view_;
  Model model_;
  std::size_t m_;
  LaplacePoints points_;
  Random random_;
  std::size_t unit_steps_;
  SplitCorrelations split_;
  int trials_ = 0;
  std::vector<Trial> sizes_;  // the best of each size that was tried
  Trial chosen_;
  SharedResponses training_;
  SharedResponses held_out_;
  SharedResponses whole_;
  Eigen::ArrayXd origins_;
  // Null without an encoder.
  std::shared_ptr<const MomentumHistory> training_history_;
  std::shared_ptr<const MomentumHistory> whole_history_;
};

}  // namespace sdgle
