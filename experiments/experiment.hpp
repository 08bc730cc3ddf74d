#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include <sdgle/run.hpp>

#include "cli/command.hpp"

namespace sdgle {

struct ExperimentArguments {
  std::filesystem::path folder;
  bool quick = false;
  std::uint64_t seed = 1;
};

/// A program with -o, --quick, --seed, --threads and --quiet. The caller adds its own options, and `run`.
Command experiment_program(std::string name, std::string help, std::string quick_help, ExperimentArguments& arguments);

/// Fits the state-dependent model into PREFIXsd.sdgle, and with the same U and M the constant-memory one into
/// PREFIXsi.sdgle. Returns them as "SD-GLE" and "SI-GLE", each name followed by `remark`.
template <typename Data>
std::vector<Candidate> fit_both_memories(const Data& data, FitOptions options, const std::filesystem::path& folder,
                                         const std::string& prefix = "", const std::string& remark = "") {
  options.memory = MemoryKind::kStateDependent;
  const Model dependent = fit_once(data, options, folder / (prefix + "sd.sdgle"));
  options.memory = MemoryKind::kConstant;
  if (options.reuse == nullptr) options.reuse = &dependent;
  const Model constant = fit_once(data, options, folder / (prefix + "si.sdgle"));
  return {candidate_of("SD-GLE" + remark, dependent), candidate_of("SI-GLE" + remark, constant)};
}

/// Adds such a pair by another loss, as PREFIXsd.sdgle and PREFIXsi.sdgle, with the U and M of sd.sdgle.
template <typename Data>
void add_models(std::vector<Candidate>& models, const Data& data, FitOptions options,
                const std::filesystem::path& folder, const std::string& prefix, const std::string& remark) {
  const Model first = load_model(folder / "sd.sdgle");
  options.reuse = &first;
  for (Candidate& model : fit_both_memories(data, options, folder, prefix, remark)) models.push_back(std::move(model));
}

/// The figures that `draw` makes of MD beside each pair of models: ours, then the encoder's, then the printed
/// residual's. The names of the later ones end in _encoder and _printed.
std::vector<Figure> for_each_loss(const Validation& validation,
                                  const std::function<std::vector<Figure>(const Validation&)>& draw);

/// Puts the paper's figures at the top of the report and into NAME.svg, writes the report, and prints the errors.
void finish_experiment(Report report, const Validation& validation, const std::vector<Figure>& figures,
                       const std::filesystem::path& folder, std::span<const std::filesystem::path> inputs = {});

}  // namespace sdgle
