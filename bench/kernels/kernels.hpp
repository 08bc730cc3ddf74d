#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <span>
#include <string_view>
#include <vector>

#include <Eigen/Core>

#include "analysis/report/json.hpp"

/// sdgle's side of bench/compare.py. Each kernel leaves its inputs and its result in a folder, for the peers.
namespace sdgle::bench {

struct Setting {
  std::filesystem::path folder;
  std::filesystem::path model;
  std::size_t variables = 3;
  Json result;

  /// As NAME.npy in the folder.
  void leave(std::string_view name, const Eigen::MatrixXd& table) const;
  void leave(std::string_view name, const std::vector<double>& values) const;

  /// After one run to warm up, the seconds that each of five more take for one of their `units`.
  void time(double units, const std::function<void()>& work);
};

void time_peak(Setting& setting);
void time_force_step(Setting& setting);
void time_response_step(Setting& setting);
void time_encoder_step(Setting& setting);
void time_bead_spring(Setting& setting);
void time_correlations(Setting& setting);
void time_many_variables(Setting& setting);

}  // namespace sdgle::bench
