#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "analysis/rates.hpp"
#include "analysis/report/report.hpp"
#include "simulation/measure/density.hpp"

namespace sdgle {

/// One or two CVs to look at the others through. Each field has a value for each cell; the first axis runs fastest.
struct View {
  std::vector<Axis> axes;
  std::vector<double> free_energy;              ///< In kT, with the other CVs integrated out.
  std::vector<std::vector<double>> committors;  ///< For each state: the chance to come there first. NaN where not run.
};

struct Channel {
  std::vector<double> saddle;
  double height = 0;  ///< In kT, above the lowest point of the basin that the route leaves.
  Estimate share;     ///< Of the route's transitions.
};

/// The direct transitions from one end to another. Ends are the states, then any deep basins that hold none.
struct Route {
  std::size_t from = 0;
  std::size_t to = 0;
  std::size_t paths = 0;
  Estimate rate;
  double tst_rate = 0;  ///< By transition-state theory; NaN if the two basins do not touch, or the mass is nominal.
  std::vector<Channel> channels;
  std::vector<double> durations;               ///< Of paths drawn by their weights.
  std::vector<std::vector<double>> densities;  ///< For each view: the share of the paths' time in each cell.
  std::vector<std::vector<float>> examples;    ///< A few paths, m numbers a point.
  std::vector<std::vector<double>> example_times;
};

struct Mechanism {
  Space space;
  std::vector<std::string> ends;
  std::vector<std::vector<double>> places;  ///< A point in each end.
  std::vector<View> views;
  std::vector<Route> routes;  ///< One way for each two ends between which paths were found.
};

/// How the model passes between the states of `rates`, under the same force and at the same interval. For up to three
/// CVs. Of the options it takes the seed and the time limit.
Mechanism mechanism_of(const Dynamics& dynamics, const Rates& rates, const RateOptions& options);

/// The same, without the saddles that lie far from all of the model's data. Beyond three CVs it is empty, and the
/// report has only the network of the states.
Mechanism mechanism_of(const Model& model, const Rates& rates, const RateOptions& options);

/// Refuses, before any work, a model or a force for which there is none.
void require_mechanism(const Space& space, const RateOptions& options);

Report mechanism_report(const Mechanism& mechanism, const Rates& rates);

}  // namespace sdgle
