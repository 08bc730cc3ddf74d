#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "analysis/report/json.hpp"
#include "analysis/report/table.hpp"
#include "models/model.hpp"
#include "sampling/dataset.hpp"
#include "simulation/measure/kinetics.hpp"
#include "simulation/phase_points.hpp"

namespace sdgle {

enum class RateMethod : std::uint8_t {
  kAuto,    ///< Counts where that is quick, or where a simulated time is given.
  kDirect,  ///< Counts the transitions of runs from equilibrium.
  kRare,    ///< Samples transition paths from the barriers; for up to three CVs.
};

/// A simulation ends at the first of these three limits. Only `seconds` makes its result depend on the machine.
struct RateOptions {
  /// The relative half-width that every first-passage time must reach, and every rate that carries a tenth of its
  /// state's exits.
  double precision = 0.05;
  double seconds = 60;  ///< On the clock; 0 for no limit.
  double time = 0;      ///< Simulated, over all replicas; 0 for no limit.
  std::size_t replicas = 64;
  double every = 0;  ///< Time between the frames that are looked at; 0 for the model's resolution.
  std::uint64_t seed = 1;
  RateMethod method = RateMethod::kAuto;
  std::vector<double> force;  ///< Constant, in energy per CV unit; empty for none.
  Force drive;                ///< Any further force. Rates under it can only be counted, and are averages over time.
  /// The same half-width for a relaxation rate, which gets at most about ten seconds' further work. 0 for `precision`,
  /// or with sampled paths at least 15 %.
  double relaxation_precision = 0;
};

/// What each source adds to a rate's interval, as a half-width of its logarithm. They add in quadrature; NaN is
/// unknown.
struct IntervalParts {
  double sampling = NAN;
  double fit = NAN;
  double barrier = NAN;     ///< The part of `fit` that is due to U, where the model knows its own uncertainty,
  double friction = NAN;    ///< and the part due to the dynamics.
  double relaxation = NAN;  ///< In place of `fit` for the relaxation rate, which may rest on fewer transitions.
  double refits = NAN;      ///< The scatter of refits, if any were made. `fit` is at least that.
};

/// What a model knows of the data behind its rates.
struct DataBehindRates {
  FreeEnergySource source = FreeEnergySource::kPlain;
  double time = 0;                               ///< All of it; 0 if unknown.
  double coarse_frames = 0;                      ///< Their distance in time, if they were too coarse for velocities.
  std::vector<std::vector<double>> least_known;  ///< For each pair, where U's slope between them is; or empty.
};

struct Rates {
  std::vector<State> states;
  Kinetics kinetics;
  double dt = 0;  ///< Time between the frames that were looked at.
  std::string time_unit;
  std::string source;      ///< "trajectories" or "model".
  double precision = 0;    ///< What was reached, in the sense of RateOptions, before any refit.
  std::size_t refits = 0;  ///< If not 0, the intervals cover the uncertainty of the fit too.
  std::vector<std::string> warnings;
  RateMethod method = RateMethod::kDirect;  ///< That was used.
  std::string method_reason;                ///< Why, if it was chosen.
  std::vector<double> force;
  std::vector<IntervalParts> parts;  ///< For each pair.
  std::optional<Verdict> verdict;    ///< That of the model's fit.
  std::vector<bool> guesses;         ///< For each pair of a model: it rests on ground that the data never visited.
  DataBehindRates data;
  bool nominal_mass = false;              ///< Whether the model's mass is nominal, so that its velocities mean nothing.
  std::vector<std::string> found_states;  ///< As for --state, where none were given.
};

Rates rates_of(const Trajectories& data, std::span<const State> states);

/// By simulation from equilibrium, in constant memory.
Rates rates_of(const Dynamics& dynamics, std::span<const State> states, const RateOptions& options);

/// The same, with the model's units and doubts. If it knows its own uncertainty, the intervals cover that.
Rates rates_of(const Model& model, std::span<const State> states, const RateOptions& options);

/// Gives a model fitted to another random half of the data for each index.
using Refit = std::function<Dynamics(std::size_t index)>;

/// Refits with the model's own settings; `effort` is that of FitOptions. The model and the data must outlive them.
Refit refits_of(const Model& model, const Trajectories& data, double effort, std::uint64_t seed);
Refit refits_of(const Model& model, const Dataset& data, double effort, std::uint64_t seed);

/// Widens each interval by the scatter of `count` refits, as far as the model's own uncertainty has not. A fit to a
/// random half of the data differs from the fit to all of it by as much as that differs from the fit to unlimited data.
void add_fit_uncertainty(Rates& rates, const Refit& refit, std::size_t count, const RateOptions& options);

/// "0.31 (0.28 to 0.35)", or a bound such as "< 0.02" where nothing was seen.
std::string estimate_text(const Estimate& estimate);

/// What limits the rates, and what would help: a sentence or two for each thing.
std::vector<std::string> rate_limits(const Rates& rates);

/// The rates and the populations, as to_text() shows them, and what is said above and below them.
std::string rate_heading(const Rates& rates);
std::vector<Table> rate_tables(const Rates& rates);
std::string rate_notes(const Rates& rates);

Json kinetics_json(const Kinetics& kinetics, std::span<const State> states);
Json to_json(const Rates& rates);
std::string to_text(const Rates& rates);

}  // namespace sdgle
