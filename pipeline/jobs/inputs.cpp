#include "pipeline/jobs/inputs.hpp"

#include <algorithm>
#include <utility>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/progress.hpp"
#include "core/text.hpp"
#include "files/umbrella.hpp"
#include "fit/thermal_energy.hpp"
#include "pipeline/jobs/features.hpp"

namespace sdgle {
namespace {

ValueHandler append_period(std::vector<double>& periods) {
  return [&periods](const std::string& value) {
    const double period = lower_case(value) == "none" ? 0 : parse_with_pi(value).value_or(-1);
    if (period < 0) fail("each period is a positive number, such as 2pi or 360, or none");
    periods.push_back(period);
  };
}

void rename_variables(Space& space, const std::vector<std::string>& names) {
  if (names.empty()) return;
  if (names.size() != space.size()) fail<UsageError>("there are {} names for {} CVs", names.size(), space.size());
  for (std::size_t cv = 0; cv < space.size(); ++cv) space[cv].name = names[cv];
}

}  // namespace

Options reading_options(ReadOptions& reading) {
  return {
      with_commas(
          {"--columns", "A,B", "The CVs, by name or by zero-based position in the file", append_text(reading.columns)}),
      with_commas({"--velocity-columns", "A,B", "The CVs' velocities; none for finite differences",
                   append_text(reading.velocity_columns)}),
      {"--dt", "X", "Time between frames, where the files do not say it", set_positive(reading.dt)},
      with_commas({"--period", "2pi,none", "The period of each CV, or one for all", append_period(reading.periods)}),
      {"--stride", "N", "Keep every Nth frame", set_count(reading.stride, 1, limits::kTrainingSteps)},
      {"--skip", "T", "Drop this much time from the start of each run", set_not_negative(reading.skip)},
      {"--ignore-time", "", "Take the rows as --dt apart, whatever a column says", set_flag(reading.ignores_time)},
      {"--series", "NAME", "Keep one residue, walker or replica: its label, or its number", set_text(reading.series)},
  };
}

Options data_options(std::string names, std::string help, DataInput& input) {
  const Options own{
      files_option(std::move(names), std::move(help), input.files),
      file_option("--umbrella", "METADATA", "Windows, listed as for WHAM: a file, its centres, and the k of ½ k Δ²",
                  input.umbrella),
      with_commas({"--bias-column", "NAME", "The energy of a static bias; several, with commas, add up",
                   append_text(input.reading.bias_columns)}),
      files_option("--hills", "PLUMED's HILLS, or OPES's KERNELS: one for each trajectory, or one for all",
                   input.reading.hills),
      files_option("--pull", "The .mdp of a pullx or pullf file: one for each, or one for all", input.reading.pulls),
      with_commas({"--forces", "F1,F2,...", "The constant force under which each file was recorded",
                   append_number(input.reading.forces)}),
      with_commas({"--names", "A,B", "New names for the CVs, as an array has none", append_text(input.names)}),
  };
  return joined({own, reading_options(input.reading)});
}

bool DataInput::has_dataset() const { return std::ranges::any_of(files, is_dataset); }

void DataInput::read_like(const Space& space, const std::string& time_unit) {
  reading.like = space;
  reading.time_unit = time_unit;
}

void DataInput::read_like(const Model& model) {
  read_like(model.space, model.time_unit);
  if (!model.cv_map.empty()) cv_map = std::make_shared<const CvMap>(model.cv_map);
}

Recording DataInput::read(const SummaryHandler& on_summary) const {
  if (files.empty() && umbrella.empty()) {
    fail<UsageError>("trajectory files are required, or a list of windows with --umbrella");
  }
  Summary summary;
  const auto keep = [&](const Summary& understood) {
    summary = understood;
    rename_variables(summary.space, names);
    on_summary(summary);
  };
  Umbrella read = umbrella.empty() ? Umbrella{read_trajectories(files, reading, keep), 0, files}
                                   : read_umbrella(umbrella, files, reading, keep);
  rename_variables(read.data.space, names);
  for (const auto* more : {&reading.hills, &reading.pulls})
    read.files.insert(read.files.end(), more->begin(), more->end());
  return {std::move(read.data), std::move(summary), read.temperature, std::move(read.files)};
}

std::shared_ptr<const Recording> DataInput::get(const SummaryHandler& on_summary) const {
  if (auto in_cvs = cv_map ? in_learned_cvs(*this, on_summary) : nullptr) return in_cvs;
  if (!given) return std::make_shared<const Recording>(read(on_summary));
  if (says_how_to_read() || !umbrella.empty()) {
    fail<UsageError>("the options for reading have no effect on trajectories that have been read");
  }
  return given;
}

void DataInput::require_dataset_alone() const {
  if (files.size() > 1 || !umbrella.empty()) fail<UsageError>("a dataset is used alone: give no other file with it");
  if (says_how_to_read()) {
    fail<UsageError>("a dataset is used as it is: leave out the options for reading, such as --columns and --dt");
  }
}

std::shared_ptr<const Model> ModelInput::get() const {
  return given || file.empty() ? given : std::make_shared<const Model>(load_model(file));
}

Option model_option(ModelInput& input) {
  return required(file_option("model", "MODEL", "A model from fit", input.file));
}

Options thermal_options(FitOptions& options, double& temperature) {
  return {
      {"--kT", "X", "The thermal energy, in any unit", set_positive(options.kT)},
      {"--temperature", "K", "The temperature in kelvin, instead of --kT", set_positive(temperature)},
      {"--energy-unit", "UNIT", "kJ/mol (default), kcal/mol, eV, hartree or \"pN nm\"",
       set_word(options.energy_unit, energy_units())},
  };
}

Option statistics_option(Statistics& statistics, ReadOptions& reading) {
  return {"--statistics", "KIND", "What is fitted: auto (default), velocities or positions",
          [&](const std::string& value) {
            set_choice(statistics, {"auto", "velocities", "positions"})(value);
            reading.accepts_coarse_frames = statistics != Statistics::kVelocities;
            reading.needs_velocities = statistics != Statistics::kPositions;
          }};
}

Option time_unit_option(std::string& unit) {
  return {"--time-unit", "UNIT", "The unit of times; files that declare another are converted", set_text(unit)};
}

Option stop_option(std::string& region, ReadOptions& reading) {
  return {"--stop-at", "CV=LOW..HIGH", "The region on reaching which each run was ended",
          [&](const std::string& value) {
            region = value;
            reading.needs_velocities = reading.expects_equilibrium = false;
          }};
}

Option instrument_option(std::string& instrument, ReadOptions& reading) {
  return with_commas({"--instrument", "auto|NOISE,TIME",
                      "The record is the CV through a response of this time, plus this noise",
                      [&](const std::string& value) {
                        instrument += (instrument.empty() ? "" : ",") + value;
                        reading.is_record = true;
                      }});
}

Option force_option(std::vector<double>& force) {
  return with_commas({"--force", "F", "A constant force, in energy per CV unit, for each CV", append_number(force)});
}

Option every_option(double& every) {
  return {"--every", "DT", "Time between frames (default: that of coarse data, else the model's step)",
          set_positive(every)};
}

Option states_option(std::string help, std::vector<std::string>& states) {
  return repeated({"--state", "NAME:CV=LOW..HIGH", "Or NAME:CENTRE:RADIUS. " + std::move(help), append_text(states)});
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

}  // namespace sdgle
