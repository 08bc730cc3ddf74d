#pragma once

#include <filesystem>
#include <string>

#include "analysis/validate.hpp"
#include "pipeline/sample.hpp"

namespace sdgle {

/// fit(), into the file `model`. An interrupted fit resumes, and a model that was finished from the same data and
/// options is loaded instead.
Model fit_once(const Dataset& data, const FitOptions& options, const std::filesystem::path& model);
Model fit_once(const Trajectories& data, const FitOptions& options, const std::filesystem::path& model);

/// Adds to a report where the walkers went, how the residual fell, and the mean forces beside the model's.
void add_sampling_section(Report& report, const Dataset& data, const Dynamics& model);

/// Samples, fits, simulates and validates, each from where an earlier call stopped. The job's folder gets
/// samples.dataset, model.sdgle, simulated.npy, report.html and metrics.json. Returns a summary for a terminal.
std::string run(const Job& job);

}  // namespace sdgle
