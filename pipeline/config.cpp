#include "pipeline/config.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/limits.hpp"
#include "sampling/consensus/mean_force.hpp"
#include "simulation/measure/states.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kMostRounds = 999'999;
constexpr std::size_t kMostWalkers = 100'000;
constexpr std::size_t kMostAdamSteps = 100'000'000;
constexpr double kMostStepsInRun = 1e11;

std::vector<double> positive_list(const ConfigTable& table, std::string_view key) {
  std::vector<double> values = table.numbers(key);
  if (!std::ranges::all_of(values, [](double x) { return x > 0 && std::isfinite(x); })) {
    table.refuse(key, "expected finite numbers above 0");
  }
  return values;
}

double positive_or_infinite(const ConfigTable& table, std::string_view key, double fallback) {
  return table.numbers(key) == std::vector{HUGE_VAL} ? HUGE_VAL : table.positive(key, fallback);
}

ConsensusOptions read_consensus(const ConfigTable& table) {
  ConsensusOptions options;
  options.kappa_low = table.number("kappa_low", options.kappa_low);
  if (options.kappa_low < 0) table.refuse("kappa_low", "expected 0 or more");
  options.kappa_high = table.positive("kappa_high", options.kappa_high);
  for (const auto& [key, beta] :
       {std::pair{"beta_mean", &options.beta_mean}, {"beta_variance", &options.beta_variance}}) {
    *beta = table.number(key, *beta);
    if (*beta < 0 || *beta >= 1) table.refuse(key, "expected at least 0 and less than 1");
  }
  return options;
}

SamplerOptions read_sampling(const ConfigTable& table) {
  table.allow_only({"rounds", "walkers", "move_time", "restrained_time", "free_time", "frame_interval", "stiffness",
                    "step", "lower", "upper", "ceiling", "tempering", "kappa_low", "kappa_high", "beta_mean",
                    "beta_variance", "candidates", "training_steps", "memory_share"});
  SamplerOptions options;
  options.rounds = table.count("rounds", 1, kMostRounds, options.rounds);
  options.walkers = table.count("walkers", 1, kMostWalkers, 0);
  options.move_time = table.positive("move_time", 0);
  options.restrained_time = table.positive("restrained_time", 0);
  options.free_time = table.positive("free_time", 0);
  options.frame_interval = table.positive("frame_interval", 0);
  options.stiffness = positive_list(table, "stiffness");
  options.step = positive_list(table, "step");
  options.lower = table.numbers("lower");
  options.upper = table.numbers("upper");
  options.ceiling = positive_or_infinite(table, "ceiling", options.ceiling);
  options.tempering = positive_or_infinite(table, "tempering", options.tempering);
  options.candidates = table.count("candidates", 1, 1000, options.candidates);
  options.consensus = read_consensus(table);
  options.training_steps = table.count("training_steps", 1, kMostAdamSteps, options.training_steps);
  options.memory_share = table.number("memory_share", options.memory_share);
  if (options.memory_share < 0 || options.memory_share > 1) table.refuse("memory_share", "expected 0 to 1");
  options.asked_for_kappa_low = table.has("kappa_low");
  options.asked_for_tempering = table.has("tempering");
  return options;
}

FitOptions read_fit(const ConfigTable& table) {
  table.allow_only({"memory", "loss", "features", "anchors", "steps", "lag_range", "refinements", "effort"});
  FitOptions options;
  if (table.choice("memory", {"state-dependent", "constant"}, "") == "constant") options.memory = MemoryKind::kConstant;
  const std::string loss = table.choice("loss", {"response", "encoder", "printed"}, "response");
  if (loss != "response") options.loss = loss == "encoder" ? LossKind::kEncoder : LossKind::kPrinted;
  options.features = table.count("features", 1, limits::kFeatures, 0);
  options.anchors = table.count("anchors", 1, 100'000, 0);
  options.steps = table.count("steps", 1, kMostAdamSteps, 0);
  options.lag_range = table.positive("lag_range", 0);
  if (table.has("refinements")) options.refinements = static_cast<int>(table.count("refinements", 0, 1000));
  options.effort = table.positive("effort", options.effort);
  if (options.effort > 1000) table.refuse("effort", "expected at most 1000");
  return options;
}

void check_sampling_bounds(const ConfigTable& table, const SamplerOptions& options, const Space& space) {
  const auto entry = [](const std::vector<double>& list, std::size_t cv, double absent) {
    return list.empty() ? absent : list[cv % list.size()];
  };
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    const Variable& variable = space[cv];
    const double lower = entry(options.lower, cv, -HUGE_VAL);
    const double upper = entry(options.upper, cv, HUGE_VAL);
    if (variable.periodic()) {
      const std::string problem = fmt::format("{} is periodic and takes no bounds; write -inf and inf", variable.name);
      if (lower != -HUGE_VAL) table.refuse("lower", problem);
      if (upper != HUGE_VAL) table.refuse("upper", problem);
    } else if (const double top = std::min(upper, variable.upper); lower >= top) {
      table.refuse("lower", fmt::format("expected less than the upper bound of {}, which is {}", variable.name, top));
    } else if (upper <= variable.lower) {
      table.refuse("upper", fmt::format("{} is never below {}", variable.name, variable.lower));
    }
  }
}

void check_sampling_times(const ConfigTable& table, const SamplerOptions& options, const SystemInfo& info) {
  for (const std::string_view key : {"move_time", "restrained_time", "free_time", "frame_interval"}) {
    if (!table.has(key)) continue;
    const double steps = table.number(key) / info.time_step;
    const double least = key == "restrained_time" || key == "free_time" ? kLeastRestrainedFrames : 1;
    if (steps < least * 0.999 || steps > kMostStepsInRun) {
      table.refuse(key,
                   fmt::format("this is {:.3g} MD steps of {:g}{}{}; expected from {} to {:g}", steps, info.time_step,
                               info.time_unit.empty() ? "" : " ", info.time_unit, least, kMostStepsInRun));
    }
  }
  if (options.free_time > 0 && options.free_time < 10 * options.frame_interval) {
    table.refuse("frame_interval", fmt::format("a free run of {:g} needs at least 10 frames", options.free_time));
  }
}

}  // namespace

Config::Config(const ConfigTable& top) : file(top) {
  top.allow_only({"seed", "system", "sampling", "fit", "validate"});
  if (!top.has("system")) top.refuse("system", "a [system] table is needed, with at least the key 'engine'");
  sampling = read_sampling(top.table("sampling"));
  fit = read_fit(top.table("fit"));
  const ConfigTable validate = top.table("validate");
  validate.allow_only({"reference", "columns", "dt", "states", "time"});
  reference = validate.files("reference");
  reference_options = {.columns = validate.texts("columns"), .dt = validate.positive("dt", 0)};
  for (const std::string_view key : {"columns", "dt"}) {
    if (validate.has(key) && reference.empty()) validate.refuse(key, "this describes `reference`, which is not given");
  }
  states = validate.texts("states");
  validation_time = validate.positive("time", 0);
  set_seed(top.count("seed", 0, std::numeric_limits<std::int64_t>::max(), sampling.seed));
  if (sampling.free_time > 0 && fit.lag_range >= sampling.free_time) {
    top.table("fit").refuse("lag_range", fmt::format("expected well below free_time = {:g}", sampling.free_time));
  }
}

void Config::set_seed(std::uint64_t seed) { sampling.seed = fit.seed = seed; }

void Config::check_against(const SystemInfo& info) const {
  const ConfigTable table = file.table("sampling");
  for (const std::string_view key : {"stiffness", "step", "lower", "upper"}) {
    const std::size_t size = table.numbers(key).size();
    if (table.has(key) && size != 1 && size != info.space.size()) {
      table.refuse(key, fmt::format("expected one number, or one for each CV; the system has {}", info.space.size()));
    }
  }
  check_sampling_bounds(table, sampling, info.space);
  check_sampling_times(table, sampling, info);
  try {
    parse_states(info.space, states);
  } catch (const Error& problem) {
    file.table("validate").refuse("states", problem.what());
  }
}

}  // namespace sdgle
