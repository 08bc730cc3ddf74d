#include "cli/options.hpp"

#include <charconv>
#include <cmath>
#include <utility>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/text.hpp"
#include "fit/thermal_energy.hpp"

namespace sdgle {
namespace {

// A comma inside brackets belongs to a name, as in "dist(1,2)".
std::vector<std::string> split_option_list(std::string_view text) {
  std::vector<std::string> entries(1);
  int depth = 0;
  for (const char character : text) {
    depth += (character == '(' || character == '[') - (character == ')' || character == ']');
    if (character == ',' && depth <= 0) {
      entries.emplace_back();
    } else {
      entries.back().push_back(character);
    }
  }
  for (std::string& entry : entries) {
    entry = std::string(trimmed(entry));
    if (entry.empty()) fail("a value is missing; separate the values by single commas");
  }
  return entries;
}

std::vector<double> parse_periods(std::string_view text) {
  std::vector<double> periods;
  for (const std::string& entry : split_option_list(text)) {
    const auto period = lower_case(entry) == "none" ? 0 : parse_with_pi(entry);
    if (!period || *period < 0) fail("each period is a positive number, such as 2pi or 360, or none");
    periods.push_back(*period);
  }
  return periods;
}

}  // namespace

ValueHandler set_flag(bool& target) {
  return [&target](const std::string&) { target = true; };
}

ValueHandler set_text(std::string& target) {
  return [&target](const std::string& value) { target = value; };
}

ValueHandler set_path(std::filesystem::path& target) {
  return [&target](const std::string& value) {
    if (value.empty()) fail("give a name");
    target = value;
  };
}

ValueHandler set_positive(double& target) {
  return [&target](const std::string& value) {
    const auto number = parse_with_pi(value);
    if (!number || *number <= 0) fail("give a positive number");
    target = *number;
  };
}

ValueHandler set_count(std::size_t& target, std::size_t least, std::size_t most) {
  return [&target, least, most](const std::string& value) { target = parse_count(value, least, most); };
}

ValueHandler set_numbers(std::vector<double>& target) {
  return [&target](const std::string& value) { target = parse_numbers(value); };
}

ValueHandler append_text(std::vector<std::string>& target) {
  return [&target](const std::string& value) { target.push_back(value); };
}

std::size_t parse_count(std::string_view text, std::size_t least, std::size_t most) {
  const double number = parse_with_pi(text).value_or(-1);
  if (number != std::floor(number) || number < static_cast<double>(least) || number > static_cast<double>(most)) {
    fail("give a whole number from {} to {}", least, most);
  }
  return static_cast<std::size_t>(number);
}

std::size_t parse_choice(std::string_view text, const std::vector<std::string_view>& words) {
  std::string known;
  for (std::size_t index = 0; index < words.size(); ++index) {
    if (lower_case(words[index]) == lower_case(text)) return index;
    known += fmt::format("{}{}", index == 0 ? "" : ", ", words[index]);
  }
  fail("give one of {}", known);
}

std::vector<double> parse_numbers(std::string_view text) {
  std::vector<double> numbers;
  for (const std::string& entry : split_option_list(text)) {
    const auto number = parse_with_pi(entry);
    if (!number) fail("{} is not a finite number", quoted_excerpt(entry));
    numbers.push_back(*number);
  }
  return numbers;
}

void require_point(std::string_view option, const std::vector<double>& point, const Space& space) {
  for (std::size_t cv = 0; cv < space.size() && point.size() == space.size(); ++cv) {
    const Variable& variable = space[cv];
    if (variable.periodic() || (point[cv] >= variable.lower && point[cv] <= variable.upper)) continue;
    warn(fmt::format("{}: {} = {} is outside the range that had data, {:.6g} to {:.6g}; the model is a guess there",
                     option, variable.name, point[cv], variable.lower, variable.upper));
  }
  if (point.size() == space.size()) return;
  std::string names;
  for (const Variable& variable : space) names += fmt::format("{}{}", names.empty() ? "" : ",", variable.name);
  fail<UsageError>("{} takes one number for each of the model's CVs ({}): {} in all, not {}", option, names,
                   space.size(), point.size());
}

Option& add_paths(Command& command, std::string names, std::string help, std::vector<std::filesystem::path>& target) {
  Option& option = command.add(std::move(names), "FILE", std::move(help),
                               [&target](const std::string& value) { set_path(target.emplace_back())(value); });
  option.required = true;
  option.repeated = true;
  option.list = true;
  return option;
}

void add_seed(Command& command, std::uint64_t& seed) {
  command.add("--seed", "N", fmt::format("Seed of the random numbers (default {})", seed),
              [&seed](const std::string& value) {
                const auto [end, problem] = std::from_chars(value.data(), value.data() + value.size(), seed);
                if (problem != std::errc() || *end != '\0') fail("give a whole number from 0 to 2^64 - 1");
              });
}

void add_threads_and_quiet(Command& command) {
  command.add("--threads", "N", "Threads to use (default: all cores); the result does not depend on it",
              [](const std::string& value) { set_threads(static_cast<int>(parse_count(value, 0, limits::kThreads))); });
  command.add("-q,--quiet", "", "Show no progress; warnings are still shown",
              [](const std::string&) { set_quiet(true); });
}

void add_read_options(Command& command, ReadOptions& options) {
  command.add("--columns", "A,B", "The CVs, by name or by zero-based position in the file",
              [&options](const std::string& value) { options.columns = split_option_list(value); });
  command.add("--velocity-columns", "A,B", "The CVs' velocities; none for finite differences",
              [&options](const std::string& value) { options.velocity_columns = split_option_list(value); });
  command.add("--dt", "X", "Time between frames, where the files do not say it", set_positive(options.dt));
  command.add("--period", "2pi,none", "The period of each CV, or one for all",
              [&options](const std::string& value) { options.periods = parse_periods(value); });
  command.add("--stride", "N", "Keep every Nth frame", set_count(options.stride, 1, limits::kTrainingSteps));
  command.add("--skip", "T", "Drop this much time from the start of each run", [&options](const std::string& value) {
    options.skip = parse_with_pi(value).value_or(-1);
    if (options.skip < 0) fail("give a time of 0 or more");
  });
  command.add("--ignore-time", "", "Take the rows as --dt apart, whatever a column says",
              set_flag(options.ignores_time));
  command.add("--series", "NAME", "Keep one residue, walker or replica: its label, or its number",
              set_text(options.series));
  options.accepts_coarse_frames = true;
}

Umbrella DataArguments::read(const std::function<void(const Summary&)>& on_summary) const {
  if (!umbrella.empty()) return read_umbrella(umbrella, files, reading, on_summary);
  if (files.empty()) fail<UsageError>("trajectory files are required, or a list of windows with --umbrella");
  return {read_trajectories(files, reading, on_summary), 0, files};
}

void read_like(const Model& model, ReadOptions& options) {
  options.like = model.space;
  options.time_unit = model.time_unit;
}

void add_inputs(Command& command, std::string names, std::string help, DataArguments& inputs) {
  add_paths(command, std::move(names), std::move(help), inputs.files).required = false;
  command.add("--umbrella", "METADATA", "Windows, listed as for WHAM: a file, its centres, and the k of ½ k Δ²",
              set_path(inputs.umbrella));
  command.add("--bias-column", "NAME", "The energy of a static bias; several, with commas, add up",
              [&inputs](const std::string& value) { inputs.reading.bias_columns = split_option_list(value); });
  add_read_options(command, inputs.reading);
}

void add_thermal_options(Command& command, FitOptions& options, double& temperature) {
  command.add("--kT", "X", "The thermal energy, in any unit", set_positive(options.kT));
  command.add("--temperature", "K", "The temperature in kelvin, instead of --kT", set_positive(temperature));
  command.add("--energy-unit", "UNIT", "kJ/mol (default), kcal/mol, eV or hartree",
              [&options](const std::string& value) {
                options.energy_unit = energy_units()[parse_choice(value, energy_units())];
              });
}

void add_statistics_option(Command& command, ReadOptions& options, Statistics& statistics) {
  command.add("--statistics", "KIND", "What is fitted: auto (default), velocities or positions",
              [&](const std::string& value) {
                statistics = static_cast<Statistics>(parse_choice(value, {"auto", "velocities", "positions"}));
                options.accepts_coarse_frames = statistics != Statistics::kVelocities;
                options.needs_velocities = statistics != Statistics::kPositions;
              });
}

}  // namespace sdgle
