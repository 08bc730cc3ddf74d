#include <string_view>

#include "core/archive.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "core/stored_file.hpp"
#include "fit/fingerprint.hpp"
#include "pipeline/run.hpp"

namespace sdgle {
namespace {

// Lies beside a model, and says what the model, or the checkpoint of its fit, was made from.
constexpr FileKind kFitStampKind{"fit stamp", "SDGLESTP", 2};

// Stamps of version 1 hold the next two digests, which leave out a grid, a bias and a stop.
std::string trajectory_digest(const Trajectories& data) {
  std::vector<std::uint64_t> hashes;
  hashes.reserve(data.segments.size());
  for (const Segment& segment : data.segments) hashes.push_back(std::hash<std::string>()(pack(segment)));
  return pack(data.space, data.dt, hashes);
}

std::uint64_t fit_digest(const std::string& data, const FitOptions& options) {
  LocalProperties reused;
  if (options.reuse != nullptr) {
    std::vector<double> middle;
    middle.reserve(options.reuse->space.size());
    for (const Variable& variable : options.reuse->space) middle.push_back((variable.lower + variable.upper) / 2);
    reused = properties_at(options.reuse->dynamics(), middle);
  }
  const std::string statistics = options.statistics == Statistics::kAuto ? "" : pack(options.statistics);
  return std::hash<std::string>()(statistics + pack(data, options.kT, static_cast<int>(options.memory),
                                                    static_cast<int>(options.loss), options.features, options.anchors,
                                                    options.steps, options.lag_range, options.refinements,
                                                    options.effort, options.seed, options.encoder_history,
                                                    options.covariance_weight, reused.force, reused.mass));
}

template <typename Data>
Model fit_with_stamp(const Data& data, std::uint64_t digest, const std::function<std::uint64_t()>& first_digest,
                     FitOptions options, const std::filesystem::path& path) {
  const std::filesystem::path stamp = path.parent_path() / fmt::format(".{}.stamp", path.filename().string());
  const std::string begun = pack(digest, false);
  const std::string finished = pack(digest, true);
  const StoredPayload found = is_stored(stamp, kFitStampKind) ? read_stored(stamp, kFitStampKind) : StoredPayload();
  const bool in_first_version =
      first_digest && options.free_energy.values.empty() && options.stop_at.empty() && found.version == 1;
  if (found.bytes == (in_first_version ? pack(first_digest(), true) : finished) && std::filesystem::exists(path)) {
    note(fmt::format("{} is up to date", path.string()));
    return load_model(path);
  }
  require_writable(path);
  options.checkpoint = fmt::format("{}.checkpoint", path.string());
  if (found.bytes != begun) std::filesystem::remove(options.checkpoint);
  write_stored(stamp, kFitStampKind, begun);
  note(fmt::format("fitting {}", path.string()));
  Model model = fit(data, options);
  save_model(model, path);
  write_stored(stamp, kFitStampKind, finished);
  std::filesystem::remove(options.checkpoint);
  return model;
}

}  // namespace

Model fit_once(const Dataset& data, const FitOptions& options, const std::filesystem::path& model) {
  FitOptions own = options;
  own.kT = data.kT;
  const auto first = [&] { return fit_digest(pack(data.kT, data.forces, trajectory_digest(data.free_runs)), options); };
  return fit_with_stamp(data, fingerprint_of(data.free_runs, data.forces, own), first, options, model);
}

Model fit_once(const Trajectories& data, const FitOptions& options, const std::filesystem::path& model) {
  std::function<std::uint64_t()> first;
  if (!data.biased()) first = [&] { return fit_digest(trajectory_digest(data), options); };
  return fit_with_stamp(data, fingerprint_of(data, {}, options), first, options, model);
}

}  // namespace sdgle
