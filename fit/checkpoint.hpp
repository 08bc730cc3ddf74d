#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "nn/train.hpp"

namespace sdgle {

/// The stages of a fit that are done, and the optimiser and generator of the one under way. A fit is the same chain of
/// stages every time, so one that finds their results here ends as it would have without the interruption.
class Checkpoint {
 public:
  /// With an empty path nothing is stored. `fingerprint` stands for the data and the options: a stored checkpoint with
  /// another one is not used, nor is one of another `method`, whose stages are those of another release.
  Checkpoint(std::filesystem::path path, std::uint64_t fingerprint, double interval, std::uint32_t method = 0);

  /// The parameters after training from `start`. `name` is shown as progress, and is the same for no other stage.
  std::vector<double> train(const std::string& name, const nn::Objective& objective, const nn::TrainOptions& options,
                            std::vector<double> start, std::uint64_t seed);

  /// What `compute` returns, or returned before the interruption.
  std::vector<double> remember(const std::string& name, const std::function<std::vector<double>()>& compute);

  /// The same, for a result that must have this size.
  std::vector<double> remember(const std::string& name, std::size_t size,
                               const std::function<std::vector<double>()>& compute);

  /// Keeps the stages that follow apart from those of the same names in a fit that did not take this branch.
  void begin_branch(const std::string& name) { branch_ += name + ": "; }

 private:
  struct Stage {
    std::string name;
    bool done = false;
    nn::TrainState state;

    template <typename Archive>
    void serialize(Archive& archive) {
      archive(name, done, state);
    }
  };

  Stage& stage_named(const std::string& name);
  void save_if_due();

  std::filesystem::path path_;
  std::uint64_t fingerprint_;
  std::uint32_t method_;
  std::chrono::duration<double> interval_;
  std::chrono::steady_clock::time_point saved_at_ = std::chrono::steady_clock::now();
  std::vector<Stage> stages_;
  std::string branch_;
};

}  // namespace sdgle
