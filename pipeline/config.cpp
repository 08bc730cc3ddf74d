#include "pipeline/config.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/error.hpp"
#include "pipeline/jobs/fit.hpp"
#include "pipeline/jobs/validate.hpp"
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

// Gives a job the values of a TOML table. The run itself supplies the options `of_the_run`.
void take_table(const ConfigTable& table, Options options, const std::vector<std::string_view>& of_the_run) {
  std::erase_if(options, [&](const Option& option) { return std::ranges::count(of_the_run, option.key()) > 0; });
  std::vector<std::string> keys(options.size());
  std::ranges::transform(options, keys.begin(), &Option::key);
  table.allow_only({keys.begin(), keys.end()});
  for (const Option& option : options) {
    const std::string key = option.key();
    if (!table.has(key)) continue;
    std::vector<std::string> values = table.spellings(key);
    if (option.names_file) std::ranges::copy(table.files(key), values.begin());
    try {
      option.take_all(values);
    } catch (const Error& problem) {
      table.refuse(key, problem.what());
    }
  }
}

// Reports what `check` throws as a fault of that table.
void check_table(const ConfigTable& top, std::string_view key, const std::function<void()>& check) {
  try {
    check();
  } catch (const Error& problem) {
    top.refuse(key, problem.what());
  }
}

ValidateRequest read_validation(const ConfigTable& table, std::uint64_t seed) {
  ValidateRequest request{.options = {.seed = seed}};
  take_table(table, options_of(request), {"model", "output"});
  return request;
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
  sampling.seed = top.count("seed", 0, std::numeric_limits<std::int64_t>::max(), sampling.seed);

  FitRequest fitting{.fitting = {.seed = sampling.seed}};
  take_table(top.table("fit"), options_of(fitting), {"files", "output", "checkpoint"});
  check_table(top, "fit", [&] {
    reused = fitting.reuse.get();
    fit = options_for_dataset(fitting, reused.get());
  });

  const ValidateRequest validating = read_validation(top.table("validate"), fit.seed);
  if (validating.reference.empty() && validating.reference.says_how_to_read()) {
    top.refuse("validate", "the keys for reading describe `reference`, which is not given");
  }
  reference = validating.reference.files;
  reference_options = validating.reference.reading;
  states = validating.states;
  validation_time = validating.options.time;
  if (sampling.free_time > 0 && fit.lag_range >= sampling.free_time) {
    top.table("fit").refuse("lag_range", fmt::format("expected well below free_time = {:g}", sampling.free_time));
  }
}

ValidateRequest validation_of(const Config& config) {
  ValidateRequest request = read_validation(config.file.table("validate"), config.fit.seed);
  request.reference.files = config.reference;
  request.reference.reading = config.reference_options;
  request.states = config.states;
  request.options.time = config.validation_time;
  return request;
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
  check_table(file.table("validate"), "states", [&] { parse_states(info.space, states); });
  check_table(file.table("validate"), "dwell", [&] { options_in(info.space, validation_of(*this)); });
}

}  // namespace sdgle
