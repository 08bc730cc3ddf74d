#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "files/read.hpp"
#include "fit/fit.hpp"
#include "pipeline/options.hpp"

/// What the jobs take in. Each input is named by options, or is handed over in memory.
namespace sdgle {

/// Trajectories, with what their reader had to say.
struct Recording {
  Trajectories data;
  Summary summary;
  double temperature = 0;                    ///< From a list of windows.
  std::vector<std::filesystem::path> files;  ///< All that was read.
};

using SummaryHandler = std::function<void(const Summary&)>;

/// Trajectory files, windows, or both.
struct DataInput {
  std::vector<std::filesystem::path> files;
  std::filesystem::path umbrella;
  ReadOptions reading{.accepts_coarse_frames = true};
  std::vector<std::string> names;
  std::shared_ptr<const Recording> given;  ///< In place of all that.
  std::shared_ptr<const CvMap> cv_map;     ///< Through which get() takes features; null for none.

  [[nodiscard]] bool empty() const { return files.empty() && umbrella.empty() && !given; }
  [[nodiscard]] bool says_how_to_read() const { return !reading.is_default() || !names.empty(); }
  [[nodiscard]] bool has_dataset() const;

  /// Has the files read in these CVs and units, which are a model's.
  void read_like(const Space& space, const std::string& time_unit);

  /// The same, and features go through the model's learned CVs.
  void read_like(const Model& model);

  /// Refuses to have no file.
  [[nodiscard]] Recording read(const SummaryHandler& on_summary) const;

  /// What was given, or else read().
  [[nodiscard]] std::shared_ptr<const Recording> get(const SummaryHandler& on_summary) const;

  /// Refuses anything beside a dataset.
  void require_dataset_alone() const;
};

/// Which columns and frames of a file are taken.
Options reading_options(ReadOptions& reading);

/// The files under the option `names`, their biases, and the options for reading.
Options data_options(std::string names, std::string help, DataInput& input);

struct ModelInput {
  std::filesystem::path file;
  std::shared_ptr<const Model> given;  ///< In place of the file.

  /// Null if there is neither.
  [[nodiscard]] std::shared_ptr<const Model> get() const;
};

/// The positional MODEL.
Option model_option(ModelInput& input);

/// --kT, --temperature and --energy-unit, for set_thermal_energy(); and --statistics, with what it means for reading.
Options thermal_options(FitOptions& options, double& temperature);
Option statistics_option(Statistics& statistics, ReadOptions& reading);

Option time_unit_option(std::string& unit);

/// Runs that were stopped are read as positions alone, and not as runs at equilibrium.
Option stop_option(std::string& region, ReadOptions& reading);

/// Records are read as positions alone, with their gaps and their drift.
Option instrument_option(std::string& instrument, ReadOptions& reading);

Option force_option(std::vector<double>& force);
Option every_option(double& every);
Option states_option(std::string help, std::vector<std::string>& states);

/// Refuses a point that has not one number for each CV. Warns of one outside the range that had data.
/// `option` names it in the message.
void require_point(std::string_view option, const std::vector<double>& point, const Space& space);

}  // namespace sdgle
