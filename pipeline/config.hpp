#pragma once

#include <memory>

#include "files/read.hpp"
#include "fit/fit.hpp"
#include "pipeline/config_table.hpp"
#include "sampling/consensus/options.hpp"

namespace sdgle {

/// What a TOML file says about a job; docs/sampling.md lists the keys.
struct Config {
  /// Checks all that can be checked without the MD engine.
  explicit Config(const ConfigTable& top);

  /// Checks the rest, once the system is known.
  void check_against(const SystemInfo& info) const;

  void set_seed(std::uint64_t seed);

  [[nodiscard]] ConfigTable system() const { return file.table("system"); }

  ConfigTable file;
  SamplerOptions sampling;
  FitOptions fit;

  // [validate]
  std::vector<std::filesystem::path> reference;  ///< Equilibrium MD; empty to compare with the free runs.
  ReadOptions reference_options;
  std::vector<std::string> states;
  double validation_time = 0;

  std::shared_ptr<const Model> reused;  ///< What `fit.reuse` points to.
};

struct ValidateRequest;

/// All of [validate], with what a program has changed in the fields above.
ValidateRequest validation_of(const Config& config);

}  // namespace sdgle
