#include "core/units.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include <fmt/format.h>

#include "core/md_units.hpp"
#include "core/text.hpp"

namespace sdgle {
namespace {

struct KnownUnit {
  std::string_view name;
  Dimension dimension;
  double size;                 // in fs, pm, degrees or kJ/mol; 0 where there is no fixed one
  std::string_view spellings;  // as bare_spelling() leaves them, between blanks
};

constexpr std::string_view kThermalUnit = "kT";

constexpr std::array kKnownUnits = {
    KnownUnit{"fs", Dimension::kTime, 1, " fs femtosecond femtoseconds "},
    KnownUnit{"ps", Dimension::kTime, 1e3, " ps picosecond picoseconds "},
    KnownUnit{"ns", Dimension::kTime, 1e6, " ns nanosecond nanoseconds "},
    KnownUnit{"µs", Dimension::kTime, 1e9, " us mus microsecond microseconds "},
    KnownUnit{"ms", Dimension::kTime, 1e12, " ms msec millisecond milliseconds "},
    KnownUnit{"s", Dimension::kTime, 1e15, " s sec second seconds "},
    KnownUnit{"min", Dimension::kTime, 6e16, " min minute minutes "},
    KnownUnit{"pm", Dimension::kLength, 1, " pm "},
    KnownUnit{"bohr", Dimension::kLength, 52.917721, " bohr "},
    KnownUnit{"Å", Dimension::kLength, 100, " a ang angstrom angstroms "},
    KnownUnit{"nm", Dimension::kLength, 1e3, " nm nanometer nanometers nanometre nanometres "},
    KnownUnit{"µm", Dimension::kLength, 1e6, " um mum micron microns "},
    KnownUnit{"deg", Dimension::kAngle, 1, " deg deg. degree degrees ° "},
    KnownUnit{"rad", Dimension::kAngle, md_units::kDegreesPerRadian, " rad radian radians "},
    KnownUnit{"kJ/mol", Dimension::kEnergy, 1, " kj/mol kjmol kj "},
    KnownUnit{"J/mol", Dimension::kEnergy, 1e-3, " j/mol "},
    KnownUnit{"kcal/mol", Dimension::kEnergy, 4.184, " kcal/mol kcalmol kcal "},
    KnownUnit{"eV", Dimension::kEnergy, 96.48533212, " ev "},
    KnownUnit{"meV", Dimension::kEnergy, 0.09648533212, " mev "},
    KnownUnit{"hartree", Dimension::kEnergy, 2625.499639, " hartree ha "},
    KnownUnit{"pN nm", Dimension::kEnergy, 0.602214076, " pnnm "},
    KnownUnit{kThermalUnit, Dimension::kEnergy, 0, " kt kbt rt "},
    KnownUnit{"pN", Dimension::kForce, 0, " pn "},
    KnownUnit{"nN", Dimension::kForce, 0, " nn "}};

// In lower case, without Grace's and TeX's markup, and with "/" for a power of −1.
std::string bare_spelling(std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 17> kReplaced{{{"\\xm\\f", "u"},
                                                                                     {"\\s", ""},
                                                                                     {"\\n", ""},
                                                                                     {"\\", ""},
                                                                                     {" ", ""},
                                                                                     {"_", ""},
                                                                                     {"^", ""},
                                                                                     {"·", ""},
                                                                                     {"µ", "u"},
                                                                                     {"μ", "u"},
                                                                                     {"\u00C5", "a"},
                                                                                     {"\u00E5", "a"},
                                                                                     {"\u212B", "a"},
                                                                                     {"⁻¹", "-1"},
                                                                                     {"mole", "mol"},
                                                                                     {"mol-1", "/mol"},
                                                                                     {"nm-1", "/nm"}}};
  std::string text = lower_case(unit);
  std::erase_if(text, [](char c) { return c == '$' || c == '*' || c == '{' || c == '}'; });
  for (const auto& [from, to] : kReplaced) {
    for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
      text.replace(at, from.size(), to);
  }
  return text;
}

const KnownUnit* known_unit(std::string_view unit) {
  const std::string word = fmt::format(" {} ", bare_spelling(unit));
  const auto* const found = std::ranges::find_if(
      kKnownUnits, [&](const KnownUnit& known) { return known.spellings.find(word) != std::string_view::npos; });
  return found == kKnownUnits.end() ? nullptr : found;
}

}  // namespace

Dimension dimension_of(std::string_view unit) {
  if (const KnownUnit* known = known_unit(unit)) return known->dimension;
  // An energy per length or angle.
  const std::string bare = bare_spelling(unit);
  const std::size_t slash = bare.rfind('/');
  if (slash == std::string::npos) return Dimension::kUnknown;
  const KnownUnit* above = known_unit(bare.substr(0, slash));
  const KnownUnit* below = known_unit(bare.substr(slash + 1));
  const bool is_force = above != nullptr && below != nullptr && above->dimension == Dimension::kEnergy &&
                        (below->dimension == Dimension::kLength || below->dimension == Dimension::kAngle);
  return is_force ? Dimension::kForce : Dimension::kUnknown;
}

std::string usual_spelling(std::string_view unit) {
  const KnownUnit* known = known_unit(unit);
  return std::string(known == nullptr ? unit : known->name);
}

double conversion_factor(std::string_view from, std::string_view to) {
  const KnownUnit* a = known_unit(from);
  const KnownUnit* b = known_unit(to);
  if (a == nullptr || b == nullptr || a->dimension != b->dimension) return 0;
  if (a == b) return 1;
  return b->size > 0 ? a->size / b->size : 0;
}

std::string likely_energy_unit(double kT) {
  for (const char* unit : {"kJ/mol", "kcal/mol", "eV", "hartree"}) {
    const double kelvin = kT * conversion_factor(unit, md_units::kEnergy) / md_units::kBoltzmann;
    if (kelvin >= 240 && kelvin <= 400) return unit;
  }
  return "";
}

double EnergyScale::factor_from(std::string_view declared, std::string_view what,
                                std::vector<std::string>& doubts) const {
  if (declared.empty()) return 1;
  const std::string from = usual_spelling(declared);
  if (from == kThermalUnit) return kT;
  if (const double factor = conversion_factor(from, unit); factor > 0) return factor;
  if (dimension_of(from) != Dimension::kEnergy) {
    doubts.push_back(
        fmt::format("{} is in {}, which is no known unit of energy: it is taken to be that of kT", what, from));
    return 1;
  }
  const std::string likely = likely_energy_unit(kT);
  if (likely == from) return 1;
  const std::string assumed = likely.empty() ? from : likely;
  doubts.push_back(fmt::format(
      "{} is in {}, but kT = {:g} has no unit, and is taken to be in {}: give --energy-unit, or --temperature", what,
      from, kT, assumed));
  return conversion_factor(from, assumed);
}

}  // namespace sdgle
