#include "pipeline/sample.hpp"

#include <algorithm>
#include <cmath>

#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "models/force_learner.hpp"
#include "pipeline/config_system.hpp"
#include "sampling/consensus/folder.hpp"
#include "sampling/engines/ranks.hpp"

namespace sdgle {
namespace {

// The share of the free runs' last frames that lie, along some CV, more than a tenth of its range beyond every force.
// A walker that falls into a basin which the restraints never visited ends there.
double share_beyond_forces(const Dataset& data) {
  const Space& space = data.free_runs.space;
  const std::vector<Segment>& runs = data.free_runs.segments;
  // Few forces in many dimensions leave wide gaps even where they are spread well.
  const double gap = std::max(0.1, std::pow(static_cast<double>(data.forces.size()), -1.0 / space.size()));
  const std::size_t stride = 1 + runs.size() / 1000;
  double beyond = 0;
  double tried = 0;
  for (std::size_t i = 0; i < runs.size(); i += stride, ++tried) {
    const auto near = [&](const ForceSample& sample) {
      for (std::size_t cv = 0; cv < space.size(); ++cv) {
        const double apart = space[cv].difference(runs[i].q(cv).back(), sample.position[cv]);
        if (std::abs(apart) > gap * (space[cv].upper - space[cv].lower)) return false;
      }
      return true;
    };
    if (runs[i].frames > 0 && std::ranges::none_of(data.forces, near)) ++beyond;
  }
  return beyond / std::max(tried, 1.0);
}

std::size_t visits_in(const Dataset& data) {
  std::size_t visits = 0;
  for (const Round& round : data.history) visits += round.visits.size();
  return visits;
}

void check_and_do(const Job& job, const std::function<void(const Job&)>& work) {
  job.config.check_against(checked_info(job.engine));
  work(job);
}

}  // namespace

void with_job(const Config& config, const std::filesystem::path& folder, const std::function<void(const Job&)>& work) {
  const auto make = [&] { return make_engine(config.system(), folder / "md"); };
  const Ranks ranks;
  if (!ranks.leads()) return ranks.serve(make);
  const FolderLock lock(folder);
  const std::unique_ptr<Engine> engine = make();
  check_and_do({config, *engine, std::bind_front(&Ranks::execute, &ranks), folder}, work);
}

void with_job(const Config& config, const Engine& engine, const std::filesystem::path& folder,
              const std::function<void(const Job&)>& work) {
  const FolderLock lock(folder);
  check_and_do({config, engine, execute_on_threads, folder}, work);
}

Learner network_learner() { return {retrain_free_energy, learned_free_energy}; }

Dataset sample(const Job& job) {
  require_writable(dataset_in(job.folder));
  Dataset data = sample_in_folder(job.engine, system_identity(job.config.system()), job.config.sampling,
                                  network_learner(), job.folder, job.executor);
  if (data.forces.empty()) {
    fail("no restrained run gave a mean force: {} were unstable, and {} did not reach their centres",
         data.count(Outcome::kBlewUp), data.count(Outcome::kUnreachable));
  }
  for (const std::string& doubt : sampling_doubts(data)) warn(doubt);
  return data;
}

std::vector<std::string> sampling_doubts(const Dataset& data) {
  std::vector<std::string> doubts;
  const std::size_t visits = visits_in(data);
  if (const std::size_t unstable = data.count(Outcome::kBlewUp) + data.count(Outcome::kFreeRunLost);
      100 * unstable > visits) {
    doubts.push_back(
        fmt::format("the MD blew up in {} of {} visits; lower stiffness, step or the time step", unstable, visits));
  }
  if (const std::size_t missed = data.count(Outcome::kUnreachable); 5 * missed > visits) {
    doubts.push_back(
        fmt::format("{} of {} centres were not reached, so steep parts of the free energy may be missing; "
                    "raise stiffness or move_time, or lower step",
                    missed, visits));
  }
  if (const double share = share_beyond_forces(data); share > 0.02) {
    doubts.push_back(
        fmt::format("{:.0f} % of the free runs end far from every mean force, where the free energy is a "
                    "guess; raise rounds, or widen the bounds",
                    100 * share));
  }
  return doubts;
}

std::string describe_dataset(const Dataset& data) {
  std::string text = fmt::format(
      "{} rounds, {:.4g} force evaluations\n"
      "{} mean forces from {} centres ({} unreachable, {} unstable)\n"
      "{} free runs ({} unstable), {:.6g} {} in all, a frame every {:g}\n",
      data.history.size(), static_cast<double>(data.force_evaluations()), data.forces.size(), visits_in(data),
      data.count(Outcome::kUnreachable), data.count(Outcome::kBlewUp), data.free_runs.segments.size(),
      data.count(Outcome::kFreeRunLost), static_cast<double>(data.free_runs.frames()) * data.free_runs.dt,
      data.time_unit.empty() ? "time units" : data.time_unit, data.free_runs.dt);
  for (const Variable& variable : data.free_runs.space) {
    text += fmt::format("{} from {:.4g} to {:.4g}{}\n", variable.name, variable.lower, variable.upper,
                        variable.periodic() ? ", periodic" : "");
  }
  return text;
}

}  // namespace sdgle
