#include "files/series/guesses.hpp"

#include <algorithm>
#include <cmath>

#include <Eigen/Core>

#include "files/names.hpp"

namespace sdgle::files {
namespace {

constexpr std::size_t kRowsToDeny = 200;  // fewer say nothing against a name

// At most 20,000, spread evenly.
Eigen::ArrayXd spread_values(const Column& column) {
  const std::size_t stride = 1 + column.values.size() / 20'000;
  return Eigen::ArrayXd::NullaryExpr(static_cast<Eigen::Index>(column.values.size() / stride),
                                     [&](Eigen::Index k) { return column.values[k * stride]; });
}

// "gyr_rad" may be a radius. An angle starts within a turn, and shows itself by a wrap, a sign or its size.
void check_angle_ending(Column& column, Findings& findings) {
  const double turn = full_turn_in(column.unit);
  const Eigen::ArrayXd values = spread_values(column);
  const double lowest = values.minCoeff();
  const double highest = values.maxCoeff();
  const bool within_a_turn = lowest > -0.51 * turn && highest < 1.01 * turn;
  const bool unwrapped = std::abs(values[0]) < turn && (lowest < 0 || highest - lowest > 2 * turn);
  if (!within_a_turn && !unwrapped) {
    findings.note("{} is no angle, though its name ends like one: its values lie beyond a turn", column.name);
    column.unit.clear();
  } else if (lowest < 0 || highest - lowest > turn / 2 || (turn == 360 && highest > full_turn_in("rad"))) {
    findings.note("{} is taken as a periodic angle in {}, by its name", column.name, column.unit);
    column.unit_is_guess = false;
  } else {
    findings.note("{} may be an angle, by its name, but its values do not show it: it is not periodic without --period",
                  column.name);
  }
}

// ABMD's "abmd.d_min" is the least distance from its goal so far. Noise in it may be asked for, so its label counts
// too.
bool is_ratchet(const Column& column) {
  std::size_t rises = 0;
  for (std::size_t row = 1; row < column.values.size(); ++row) rises += column.values[row] > column.values[row - 1];
  return 10 * rises < column.values.size() || has_word(column.name, {"abmd"});
}

// An extended coordinate "r_d" stays nearer to d than chance would have it.
bool follows_its_variable(const Column& column, const Table& table) {
  const auto index = find_named(table, column.name.substr(2));
  if (!index || !table.columns[*index].kept) return true;
  const Eigen::ArrayXd own = spread_values(column);
  const Eigen::ArrayXd other = spread_values(table.columns[*index]);
  return (own - other).abs().mean() <= (own - own.mean()).abs().mean();
}

// Why the values are not what the name suggests; empty if they may be.
std::string_view denial_of_role(const Column& column, const Table& table) {
  if (column.role == Role::kWalker) {
    const Eigen::ArrayXd values = spread_values(column);
    const bool changes = 2 * (values.head(values.size() - 1) != values.tail(values.size() - 1)).count() > values.size();
    if (changes && (values * 100 - (values * 100).round()).abs().mean() > 0.1) return "it numbers no walkers";
  }
  if (column.role != Role::kBookkeeping) return "";
  if (column.name.ends_with("_min") && !is_ratchet(column)) return "it rises and falls, as no record of a bias does";
  if (column.name.starts_with("r_") && !follows_its_variable(column, table))
    return "it follows no CV, as an extended coordinate would";
  return "";
}

}  // namespace

void check_guesses(Table& table, Findings& findings) {
  for (Column& column : table.columns) {
    if (!column.kept || column.bad_cells > 0 || table.rows == 0) continue;
    const std::string_view denial = table.rows < kRowsToDeny ? "" : denial_of_role(column, table);
    if (!denial.empty()) {
      findings.note("{} is taken as a CV whatever its name suggests, as {}", column.name, denial);
      column.role = Role::kData;
    }
    if (!column.unit_is_guess || column.is_clock()) continue;
    if (full_turn_in(column.unit) > 0) {
      check_angle_ending(column, findings);
    } else {
      findings.note("{} is taken to be in {}, by its name", column.name, column.unit);
    }
  }
}

bool could_be_velocity(const Column& column) {
  if (column.values.size() < kRowsToDeny || column.bad_cells > 0) return true;
  const Eigen::ArrayXd values = spread_values(column);
  return std::pow(values.mean(), 2) <= 0.5 * values.square().mean();
}

}  // namespace sdgle::files
