#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "cli/command.hpp"
#include "core/space.hpp"
#include "files/umbrella.hpp"
#include "fit/fit.hpp"

namespace sdgle {

// Handlers that check a value and store it. The target must outlive the command.
ValueHandler set_flag(bool& target);
ValueHandler set_text(std::string& target);
ValueHandler set_path(std::filesystem::path& target);
ValueHandler set_positive(double& target);
ValueHandler set_count(std::size_t& target, std::size_t least, std::size_t most);
ValueHandler set_numbers(std::vector<double>& target);
ValueHandler append_text(std::vector<std::string>& target);

/// A whole number within bounds. "1e6" is one.
std::size_t parse_count(std::string_view text, std::size_t least, std::size_t most);

/// The position of `text` among the words, in any letter case.
std::size_t parse_choice(std::string_view text, const std::vector<std::string_view>& words);

/// Comma-separated finite numbers; "pi" and its multiples are understood.
std::vector<double> parse_numbers(std::string_view text);

/// Refuses a point that has not one number for each CV. Warns of one outside the range that had data.
/// `option` names it in the message.
void require_point(std::string_view option, const std::vector<double>& point, const Space& space);

/// One or more paths, required: positional arguments or, if `names` has dashes, those after the option.
Option& add_paths(Command& command, std::string names, std::string help, std::vector<std::filesystem::path>& target);

void add_seed(Command& command, std::uint64_t& seed);

/// --threads and --quiet, which take effect as they are read.
void add_threads_and_quiet(Command& command);

/// --columns, --velocity-columns, --dt, --period, --stride and --skip. Coarse frames are accepted.
void add_read_options(Command& command, ReadOptions& options);

/// Has the files read in the CVs and the units of this model.
void read_like(const Model& model, ReadOptions& options);

/// Trajectory files, windows, or both.
struct DataArguments {
  std::vector<std::filesystem::path> files;
  std::filesystem::path umbrella;
  ReadOptions reading;

  /// Refuses to have neither.
  [[nodiscard]] Umbrella read(const std::function<void(const Summary&)>& on_summary) const;
};

/// --umbrella and --bias-column. The files, whose option is `names`, are then not required.
void add_inputs(Command& command, std::string names, std::string help, DataArguments& inputs);

/// --kT, --temperature and --energy-unit, for set_thermal_energy().
void add_thermal_options(Command& command, FitOptions& options, double& temperature);

/// --statistics, with what it means for reading.
void add_statistics_option(Command& command, ReadOptions& options, Statistics& statistics);

}  // namespace sdgle
