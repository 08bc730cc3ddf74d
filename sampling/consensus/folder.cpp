#include "sampling/consensus/folder.hpp"

#include <utility>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/archive.hpp"
#include "core/progress.hpp"
#include "core/stored_file.hpp"

namespace sdgle {
namespace {

// A round is written first, as a small dataset of its own, and then the checkpoint that counts it. The whole dataset
// is written at the end, and only then are the rounds' files removed. So every moment between is a state to go on from.
constexpr FileKind kWalkersKind{"sampling checkpoint", "SDGLEWLK", 1};

constexpr std::string_view kFurtherInputs = "\nand ";

struct SamplingCheckpoint {
  std::string system;
  std::string options;  // as the user gave them
  std::uint64_t rounds = 0;
  std::string sampler;

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(system, options, rounds, sampler);
  }
};

std::filesystem::path walkers_in(const std::filesystem::path& folder) { return folder / "walkers.checkpoint"; }

std::filesystem::path round_in(const std::filesystem::path& folder, std::size_t number) {
  return folder / "rounds" / fmt::format("{:06}.dataset", number);
}

void require_same_system(const std::string& found, const std::string& wanted, const std::filesystem::path& file) {
  if (found == wanted) return;
  if (found == wanted.substr(0, wanted.rfind(kFurtherInputs))) {
    return warn(fmt::format(
        "{} does not record the files that its topology includes, so they are taken to be unchanged", file.string()));
  }
  fail<UsageError>(
      "{} belongs to another system, or its input files have changed; choose another folder.\nIt had:\n{}\n"
      "Now it is:\n{}",
      file.string(), found, wanted);
}

// Adds to `data` the rounds that the folder's checkpoint counts, and returns the sampler's part of it, if any.
std::string resume_rounds(Dataset& data, const SamplingCheckpoint& wanted, const std::filesystem::path& folder) {
  const std::filesystem::path path = walkers_in(folder);
  if (!std::filesystem::exists(path)) return {};
  SamplingCheckpoint found;
  unpack(read_stored(path, kWalkersKind).bytes, path.string(), found);
  // Pilot runs alone are not worth a refusal, and wrong options often show right after them.
  if (found.rounds == 0 && (found.system != wanted.system || found.options != wanted.options)) {
    return {};
  }
  require_same_system(found.system, wanted.system, path);
  if (found.options != wanted.options) {
    fail<UsageError>(
        "{} was sampled with another seed or other settings, and only `rounds` may change. Restore them, "
        "or choose another folder; a copy of {} in it will be extended",
        folder.string(), dataset_in(folder).filename().string());
  }
  if (found.rounds < data.history.size()) {
    fail("{} has {} rounds, but {} has made only {}; remove the latter to go on with new walkers",
         dataset_in(folder).string(), data.history.size(), path.string(), found.rounds);
  }
  while (data.history.size() < found.rounds) {
    const std::filesystem::path round = round_in(folder, data.history.size() + 1);
    if (!std::filesystem::exists(round)) {
      fail(
          "{} counts {} rounds, but round {} is neither in {} nor in {}; restore it, or remove the checkpoint to "
          "sample those rounds again",
          path.string(), found.rounds, data.history.size() + 1, dataset_in(folder).string(), round.string());
    }
    Dataset next = load_dataset(round);
    if (next.history.size() != 1) fail("{} does not hold exactly one round", round.string());
    data.append(std::move(next));
  }
  return std::move(found.sampler);
}

void announce_sampling(const SamplerOptions& options, std::size_t done) {
  note(
      fmt::format("rounds {} to {}: walkers {}, move_time {:.4g}, restrained_time {:.4g}, free_time {:.4g}, "
                  "frame_interval {:.4g}, stiffness {:.4g}, step {:.3g}, kappa_low {:.3g}, tempering {:.3g}",
                  done + 1, options.rounds, options.walkers, options.move_time, options.restrained_time,
                  options.free_time, options.frame_interval, fmt::join(options.stiffness, " "),
                  fmt::join(options.step, " "), options.consensus.kappa_low, options.tempering));
}

void sample_rounds(Sampler& sampler, Dataset& data, SamplingCheckpoint checkpoint,
                   const std::filesystem::path& folder) {
  const auto save_walkers = [&] {
    checkpoint.rounds = data.history.size();
    checkpoint.sampler = sampler.checkpoint();
    write_stored(walkers_in(folder), kWalkersKind, pack(checkpoint));
  };
  std::filesystem::create_directories(folder / "rounds");
  save_walkers();
  announce_sampling(sampler.options(), data.history.size());
  Progress progress("sampling", sampler.options().rounds - data.history.size());
  while (data.history.size() < sampler.options().rounds) {
    Dataset round = sampler.next_round();
    round.system = checkpoint.system;
    save_dataset(round, round_in(folder, data.history.size() + 1));
    data.append(std::move(round));
    save_walkers();
    progress.advance();
  }
}

}  // namespace

std::filesystem::path dataset_in(const std::filesystem::path& folder) { return folder / "samples.dataset"; }

Dataset sample_in_folder(const Engine& engine, const std::string& given_system, const SamplerOptions& options,
                         const Learner& learner, const std::filesystem::path& folder, const Executor& executor) {
  if (options.rounds == 0) fail<UsageError>("rounds must be at least 1");
  const std::string further = engine.further_inputs();
  const std::string system =
      further.empty() ? given_system : fmt::format("{}{}{}", given_system, kFurtherInputs, further);
  Dataset data;
  if (std::filesystem::exists(dataset_in(folder))) {
    data = load_dataset(dataset_in(folder));
    require_same_system(data.system, system, dataset_in(folder));
  }
  const std::size_t in_dataset = data.history.size();
  const SamplingCheckpoint checkpoint{
      .system = system, .options = pack(options) + (options.memory_share > 0 ? pack(options.memory_share) : "")};
  const std::string walkers = resume_rounds(data, checkpoint, folder);
  if (data.history.size() < options.rounds) {
    if (walkers.empty()) note("pilot runs, for the system's scales");
    Sampler sampler(engine, options, learner, executor, data, walkers);
    sample_rounds(sampler, data, checkpoint, folder);
  } else {
    note(fmt::format("{} already holds {} rounds; raise `rounds` for more", folder.string(), data.history.size()));
  }
  if (data.history.size() > in_dataset) {
    data.system = system;
    data.measure_ranges();
    save_dataset(data, dataset_in(folder));
  }
  std::error_code ignored;  // What cannot be removed does no harm.
  for (std::size_t round = 1; round <= data.history.size(); ++round) {
    std::filesystem::remove(round_in(folder, round), ignored);
  }
  std::filesystem::remove(folder / "rounds", ignored);
  return data;
}

}  // namespace sdgle
