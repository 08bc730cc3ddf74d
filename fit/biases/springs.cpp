#include "fit/biases/springs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/linear_algebra.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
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
struct MissingFactor {
  double of_pairs = NAN;
  double alone = NAN;
  bool is_sure = false;  // from enough pairs

  [[nodiscard]] double best() const { return is_sure ? of_pairs : alone; }
};

MissingFactor missing_factor(const Space& space, std::span<const Window> windows, std::size_t cv, double kT) {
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
  return {quantile_of(of_pairs, 0.5), quantile_of(alone, 0.5), of_pairs.size() >= 3};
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

// The mistakes, alone or together, whose factor is within `slack` of this one.
std::string likely_cause(double factor, const Variable& variable, double slack = 1.3) {
  using Mistake = std::pair<double, std::string_view>;
  constexpr std::array<Mistake, 2> kConventions{
      {{1, ""}, {2, "those of k Δ², as in AMBER and CHARMM, and not of ½ k Δ²"}}};
  constexpr std::array<Mistake, 3> kEnergies{{{1, ""},
                                              {4.184, "in kcal/mol, but the energy unit is kJ/mol"},
                                              {1 / 4.184, "in kJ/mol, but the energy unit is kcal/mol"}}};
  constexpr std::array<Mistake, 3> kLengths{
      {{1, ""}, {100, "per Å², but the CV is in nm"}, {0.01, "per nm², but the CV is in Å"}}};
  std::vector<std::string> causes;
  for (const Mistake& length : std::span(kLengths).first(variable.periodic() ? 1 : 3)) {
    for (const Mistake& energy : kEnergies) {
      for (const Mistake& convention : kConventions) {
        std::vector<std::string_view> parts = {energy.second, length.second, convention.second};
        std::erase(parts, "");
        if (!parts.empty() && within_factor(factor, length.first * energy.first * convention.first, slack))
          causes.push_back(fmt::format("{}", fmt::join(parts, ", and ")));
      }
    }
  }
  for (const double width : {0.005, 0.01, 0.02, 0.025, 0.05, 0.1, 0.2, 0.25, 0.5, 2.0, 2.5, 5.0, 10.0}) {
    if (within_factor(factor, 1 / (width * width), 1.2))
      causes.push_back(
          fmt::format("Colvars' own, which it divides by the square of the CV's width, here about {}", width));
  }
  if (!causes.empty()) return fmt::format("It looks as if they are {}", fmt::join(causes, "; or else "));
  return fmt::format(
      "Check their unit, the temperature, and that each window is long enough. Colvars divides its k by the square of "
      "the CV's width, which would be about {:.2g}",
      1 / std::sqrt(std::abs(factor)));
}

// Whether constants that lack this factor are per rad² beside degrees, or per deg² beside radians. Colvars' widths and
// ångströms give a length such factors too, so it must be an angle.
bool needs_angle_conversion(const Variable& variable, double factor, bool in_degrees) {
  constexpr double kOtherMistakes = 12;  // kcal/mol and AMBER's convention may come on top
  const double conversion = std::pow(kDegree, in_degrees ? 2 : -2);
  if (variable.periodic())
    return within_factor(variable.period, in_degrees ? 360 : 360 * kDegree, 1.01) &&
           within_factor(factor, conversion, kOtherMistakes);
  if (!variable.unit.empty())
    return usual_spelling(variable.unit) == (in_degrees ? "deg" : "rad") &&
           within_factor(factor, conversion, kOtherMistakes);
  const auto begins_name = [&](std::string_view start) { return lower_case(variable.name).starts_with(start); };
  if (std::ranges::any_of(std::array{"phi", "psi", "chi", "omega", "theta", "angle", "dihed", "tors"}, begins_name))
    return within_factor(factor, conversion, kOtherMistakes);
  // No mistake with a length makes a spring so much softer.
  return in_degrees && within_factor(factor, conversion, 1.5);
}

void scale_springs(Trajectories& data, std::size_t cv, double factor) {
  std::map<SharedBias, SharedBias> scaled;
  for (Segment& segment : data.segments) {
    if (!segment.bias || !segment.bias->has_spring()) continue;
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
    const MissingFactor missing = missing_factor(data.space, windows, cv, kT);
    double factor = missing.best();
    const bool paired = missing.is_sure;
    if (std::isnan(factor)) continue;
    for (const bool in_degrees : {true, false}) {
      const double conversion = std::pow(kDegree, in_degrees ? 2 : -2);
      if (!needs_angle_conversion(variable, factor, in_degrees)) continue;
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
                               variable.name, factor, likely_cause(factor, variable)));
  }
}

void name_narrow_windows(const Trajectories& data, double kT, BiasSurvey& survey) {
  constexpr double kNarrow = 2.5;
  const std::vector<Window> windows = windows_of(data);
  for (std::size_t cv = 0; cv < data.space.size() && kT > 0; ++cv) {
    const MissingFactor missing = missing_factor(data.space, windows, cv, kT);
    if (missing.is_sure || !(missing.alone > kNarrow) || missing.of_pairs < tuning::kDoubtfulSpring) continue;
    // One pair is rough, but the curvature of U is no part of it.
    const double factor = std::isnan(missing.of_pairs) ? missing.alone : missing.of_pairs;
    survey.doubts.push_back(fmt::format(
        "the windows' variances in '{}' fit spring constants {:.2g} times those given, unless U is that much stiffer "
        "than the springs, which so few windows cannot tell. {}",
        data.space[cv].name, factor, likely_cause(factor, data.space[cv], 1.7)));
  }
}

}  // namespace sdgle
