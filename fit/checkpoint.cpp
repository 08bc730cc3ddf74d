#include "fit/checkpoint.hpp"

#include <algorithm>
#include <utility>

#include "core/archive.hpp"
#include "core/progress.hpp"
#include "core/stored_file.hpp"

namespace sdgle {
namespace {

constexpr FileKind kFitCheckpointFile = {"checkpoint", "SDGLEFIT", 2};

}  // namespace

Checkpoint::Checkpoint(std::filesystem::path path, std::uint64_t fingerprint, double interval, std::uint32_t method)
    : path_(std::move(path)), fingerprint_(fingerprint), method_(method), interval_(interval) {
  if (path_.empty() || !std::filesystem::exists(path_)) return;
  std::uint64_t stored_fingerprint = 0;
  std::uint32_t stored_method = 0;
  const StoredPayload stored = read_stored(path_, kFitCheckpointFile);
  stored.version == 1 ? unpack(stored.bytes, path_.string(), stored_fingerprint, stages_)
                      : unpack(stored.bytes, path_.string(), stored_fingerprint, stages_, stored_method);
  if (stored_method != method_) {
    warn(
        fmt::format("{} holds {} stage(s) of a fit by another release, whose stages differ from this one's, so the fit "
                    "starts afresh",
                    path_.string(), stages_.size()));
    stages_.clear();
  } else if (stored_fingerprint == fingerprint_) {
    note(fmt::format("resuming the fit from {}", path_.string()));
  } else {
    warn(fmt::format("{} is from a fit with other data or options, so this one starts afresh", path_.string()));
    stages_.clear();
  }
}

Checkpoint::Stage& Checkpoint::stage_named(const std::string& name) {
  const auto found =
      std::find_if(stages_.begin(), stages_.end(), [&](const Stage& s) { return s.name == branch_ + name; });
  return found != stages_.end() ? *found : stages_.emplace_back(Stage{branch_ + name});
}

void Checkpoint::save_if_due() {
  if (path_.empty() || std::chrono::steady_clock::now() - saved_at_ < interval_) return;
  write_stored(path_, kFitCheckpointFile, pack(fingerprint_, stages_, method_));
  saved_at_ = std::chrono::steady_clock::now();
}

std::vector<double> Checkpoint::train(const std::string& name, const nn::Objective& objective,
                                      const nn::TrainOptions& options, std::vector<double> start, std::uint64_t seed) {
  Stage& stage = stage_named(name);
  if (stage.state.parameters.empty()) {
    stage.state = {.parameters = std::move(start), .seed = seed};
    // A short memory of the gradient's size, which falls by orders of magnitude as a fit settles.
    stage.state.adam.beta2 = 0.99;
    stage.state.adam.epsilon = 1e-12;
  } else if (stage.state.parameters.size() != start.size()) {
    fail("{} does not belong to this fit; delete it to start afresh", path_.string());
  }
  if (stage.done) return stage.state.parameters;
  Progress progress(name, options.steps - stage.state.adam.steps);
  try {
    nn::train(objective, options, stage.state, [&](double) {
      progress.advance();
      save_if_due();
    });
  } catch (const nn::Diverged& problem) {
    fail("{}: {}; look in the data for jumps and for values far from the rest", name, problem.what());
  }
  stage.done = true;
  stage.state.adam = {};
  return stage.state.parameters;
}

std::vector<double> Checkpoint::remember(const std::string& name, const std::function<std::vector<double>()>& compute) {
  if (!stage_named(name).done) {
    std::vector<double> values = compute();
    stage_named(name) = {branch_ + name, true, {.parameters = std::move(values)}};
    save_if_due();
  }
  return stage_named(name).state.parameters;
}

std::vector<double> Checkpoint::remember(const std::string& name, std::size_t size,
                                         const std::function<std::vector<double>()>& compute) {
  std::vector<double> values = remember(name, compute);
  if (values.size() != size) fail("{} does not belong to this fit; delete it to start afresh", path_.string());
  return values;
}

}  // namespace sdgle
