#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "pipeline/jobs/inputs.hpp"
#include "simulation/ensemble.hpp"
#include "simulation/recorder.hpp"

namespace sdgle {

struct SimulateRequest {
  ModelInput model;
  std::filesystem::path output;
  DataInput history;
  double time = 0;
  std::vector<double> force;
  EnsembleOptions ensemble;
  bool as_recorded = false;
};

Options options_of(SimulateRequest& request);

/// The replicas that a request asks for, at their start.
class Simulator {
 public:
  explicit Simulator(const SimulateRequest& request);

  [[nodiscard]] Ensemble& ensemble() const { return *ensemble_; }
  [[nodiscard]] std::size_t replicas() const { return replicas_; }

  /// The next frames, if they fit into that much memory. They also go to the request's output, if it has one.
  Recording record(double time, double most_bytes);

  /// The next frames to the output alone, in constant memory.
  void write(double time);

 private:
  [[nodiscard]] std::size_t frames_for(double time) const;

  std::shared_ptr<const Model> model_;
  std::filesystem::path output_;
  std::size_t replicas_;
  bool forced_;
  std::unique_ptr<Ensemble> ensemble_;
  std::vector<Recorder> recorders_;  // none for the CVs themselves
};

/// From one start, to the output.
void perform(const SimulateRequest& request);

}  // namespace sdgle
