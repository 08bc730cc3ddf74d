#include "fit/biases/springs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>

#include <fmt/format.h>

#include "core/linear_algebra.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/windows.hpp"

namespace sdgle {
namespace {

constexpr double kDegree = std::numbers::pi / 180;

bool within_factor(double value, double expected, double factor) {
  return value > expected / factor && value < expected * factor;
}

// The factor α that the constants lack. A window gives the slope of U at its mean, α k (centre − mean), and the
// curvature, kT / variance − α k. Between two neighbours these must agree. A window alone must take U as flat.
std::pair<double, bool> missing_factor(const Space& space, std::span<const Window> windows, std::size_t cv, double kT) {
  std::vector<double> of_pairs;
  std::vector<double> alone;
  for (const Window& a : windows) {
    if (!a.restrains(cv)) continue;
    alone.push_back(kT / (a.bias->stiffness[cv] * a.covariance(cv, cv)));
    const Window* nearest = nullptr;
    double most = 0.02;
    for (const Window& b : windows) {
      if (!b.restrains(cv) || std::abs(space[cv].difference(a.mean[cv], b.mean[cv])) < a.deviation(cv) / 2) continue;
      if (space[cv].difference(a.bias->centre[cv], b.bias->centre[cv]) == 0 || overlap(space, a, b) <= most) continue;
      most = overlap(space, a, b);
      nearest = &b;
    }
    if (nearest == nullptr) continue;
    const Eigen::VectorXd apart = Eigen::VectorXd::NullaryExpr(
        space.size(), [&](Eigen::Index k) { return space[k].difference(nearest->mean[k], a.mean[k]); });
    const auto side = [&](const Window& window, double sign) {
      return window.bias->stiffness[cv] *
             (sign * space[cv].difference(window.bias->centre[cv], window.mean[cv]) + apart[cv] / 2);
    };
    const double factor = kT / 2 * ((inverse_of(a.covariance) + inverse_of(nearest->covariance)) * apart)[cv] /
                          (side(*nearest, 1) + side(a, -1));
    if (std::isfinite(factor)) of_pairs.push_back(factor);
  }
  const bool paired = of_pairs.size() >= 3;
  return {quantile_of(paired ? of_pairs : alone, 0.5), paired};
}

// The median distance of the windows from their centres, in standard deviations, if these are multiplied by `scale`.
double usual_offset(const Space& space, std::span<const Window> windows, std::size_t cv, double scale) {
  std::vector<double> offsets;
  for (const Window& window : windows) {
    if (window.restrains(cv))
      offsets.push_back(std::abs(space[cv].difference(window.mean[cv], scale * window.bias->centre[cv])) /
                        window.deviation(cv));
  }
  return quantile_of(offsets, 0.5);
}

std::string likely_cause(double factor) {
  constexpr std::array<std::pair<double, const char*>, 6> kCauses{{
      {2, "they are those of k Δ², as in AMBER and CHARMM, and not of ½ k Δ²"},
      {4.184, "they are in kcal/mol, but the energy unit is kJ/mol"},
      {1 / 4.184, "they are in kJ/mol, but the energy unit is kcal/mol"},
      {100, "they are per Å², but the CV is in nm"},
      {0.01, "they are per nm², but the CV is in Å"},
      {418.4, "they are in kcal/mol/Å², but kJ/mol/nm² are needed"},
  }};
  for (const auto& [expected, cause] : kCauses) {
    if (within_factor(factor, expected, 1.3)) return fmt::format("It looks as if {}", cause);
  }
  return "Check their unit, the temperature, and that each window is long enough";
}

void scale_springs(Trajectories& data, std::size_t cv, double factor) {
  std::map<SharedBias, SharedBias> scaled;
  for (Segment& segment : data.segments) {
    if (!segment.bias || !segment.bias->is_spring()) continue;
    SharedBias& replacement = scaled[segment.bias];
    if (!replacement) {
      Bias bias = *segment.bias;
      bias.stiffness[cv] *= factor;
      replacement = std::make_shared<Bias>(std::move(bias));
    }
    segment.bias = replacement;
  }
}

}  // namespace

void check_spring_units(Trajectories& data, double kT, BiasSurvey& survey) {
  for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
    const std::vector<Window> windows = windows_of(data);
    const Variable& variable = data.space[cv];
    if (const double offset = usual_offset(data.space, windows, cv, 1); offset > tuning::kFarFromCentres) {
      const auto fits = [&](double scale) {
        return usual_offset(data.space, windows, cv, scale) < tuning::kFarFromCentres / 2;
      };
      survey.obstacles.push_back(
          fmt::format("most windows are over {:.0f} standard deviations from their centres in '{}': {}",
                      std::floor(offset), variable.name,
                      fits(kDegree)       ? "the centres are in degrees, but the files in radians"
                      : fits(1 / kDegree) ? "the centres are in radians, but the files in degrees"
                                          : "check the centres' unit and order, and --columns"));
      continue;
    }
    if (kT == 0) continue;
    auto [factor, paired] = missing_factor(data.space, windows, cv, kT);
    if (std::isnan(factor)) continue;
    for (const bool in_degrees : {true, false}) {
      const double conversion = std::pow(kDegree, in_degrees ? 2 : -2);
      const bool possible =
          !variable.periodic() || within_factor(variable.period, in_degrees ? 360 : 360 * kDegree, 1.01);
      if (!possible || !within_factor(factor, conversion, 5)) continue;
      scale_springs(data, cv, conversion);
      factor /= conversion;
      survey.doubts.push_back(
          fmt::format("'{}' is in {}, but the windows' variances show that the spring constants are per {}: they "
                      "are multiplied by {:.6g}",
                      variable.name, in_degrees ? "degrees" : "radians", in_degrees ? "rad²" : "deg²", conversion));
    }
    // Without neighbours, a narrow window may just lie in a narrow well.
    if (paired ? within_factor(factor, 1, tuning::kDoubtfulSpring) : factor > 1 / tuning::kWrongSpring) continue;
    const bool wrong =
        !within_factor(factor, 1, paired ? tuning::kWrongSpring : tuning::kWrongSpring * tuning::kWrongSpring);
    (wrong ? survey.obstacles : survey.doubts)
        .push_back(fmt::format("the windows' variances in '{}' fit spring constants {:.3g} times those given, so the "
                               "free energy would be off by that factor. {}",
                               variable.name, factor, likely_cause(factor)));
  }
}

}  // namespace sdgle
