#include "files/series/driving_columns.hpp"

#include <algorithm>
#include <cmath>

#include "core/linear_algebra.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

constexpr double kUnexplainedShare = 0.02;  // of a column's size, by rounding

bool changes(const Column& column, std::size_t rows) {
  for (std::size_t row = 1; row < rows && column.kept; ++row) {
    if (column.values[row] != column.values[0]) return true;
  }
  return false;
}

bool is_centre(const Column& column) { return column.kept && !centred_variable(column).empty(); }

std::optional<std::size_t> stiffness_column(const Table& table, const Column& centre) {
  if (!centre.name.ends_with("_cntr")) return std::nullopt;
  return find_named(table, centre.name.substr(0, centre.name.size() - 4) + "kappa");
}

// A window of a list is refused later if it moves. The springs of --pull count as moving.
bool has_moving_spring(const Source& source) {
  const Table& table = *source.table;
  return !source.bias && std::ranges::any_of(table.columns, [&](const Column& column) {
    if (!is_centre(column)) return false;
    const auto stiffness = stiffness_column(table, column);
    return changes(column, table.rows) ||
           (stiffness && (changes(table.columns[*stiffness], table.rows) || table.format == kGraceFormat));
  });
}

class DrivingSearch {
 public:
  DrivingSearch(Source& source, const Space& space) : source_(source), table_(*source.table), space_(space) {}

  void take_springs() {
    DrivingColumns& found = source_.driving;
    for (std::size_t index = 0; index < table_.columns.size(); ++index) {
      const Column& column = table_.columns[index];
      if (!is_centre(column)) continue;
      const std::optional<std::size_t> cv = variable_beginning(centred_variable(column));
      if (!cv) {
        found.unknown = fmt::format("a restraint moves along {}, which is not among the CVs: add it to --columns",
                                    centred_variable(column));
      } else if (std::ranges::count(found.springs, *cv, &MovingSpring::cv) > 0) {
        found.unknown = fmt::format("two restraints move along {}, and only one can be followed", space_[*cv].name);
      } else {
        found.springs.push_back({*cv, index, stiffness_column(table_, column)});
      }
    }
    if (found.springs.empty()) return;
    const bool are_printed =
        std::ranges::all_of(found.springs, [](const MovingSpring& spring) { return spring.stiffness.has_value(); });
    for (std::size_t index = 0; index < table_.columns.size(); ++index) {
      const Column& column = table_.columns[index];
      const bool is_of_a_spring = std::ranges::any_of(found.springs, [&](const MovingSpring& spring) {
        return label_of(table_.columns[spring.centre].name) == label_of(column.name);
      });
      if (column.role == Role::kBias && (are_printed ? is_of_a_spring : learn_stiffness(column))) take_energy(index);
      if (column.role == Role::kBiasForce && found.energies.empty() && !are_printed) learn_stiffness(column);
    }
    set_aside(Role::kRestraint);
    set_aside(Role::kBiasForce);
    for (const MovingSpring& spring : found.springs) {
      if (spring.stiffness || spring.constant_stiffness > 0) continue;
      found.unknown =
          fmt::format("the restraint on {} moves, but no column gives its spring constant: {}", space_[spring.cv].name,
                      table_.format == kGraceFormat ? "give the run's .mdp as --pull" : "print its energy too");
    }
  }

  // Of several energies, the hills' own is the one that grows.
  void take_hills() {
    const std::vector<std::size_t> energies = free_energies();
    for (const std::size_t index : energies) {
      const Column& column = table_.columns[index];
      const bool is_named_so = has_word(column.name, {"metad", "opes", "mtd"});
      const bool is_wall = has_word(column.name, {"wall", "walls", "uwall", "lwall", "restraint"});
      if (is_named_so || (!is_wall && (energies.size() == 1 || grows(column)))) take_energy(index);
    }
    set_aside(Role::kBookkeeping);
    for (Column& column : table_.columns) {
      if (column.role == Role::kBias && column.name.ends_with(".rbias")) column.role = Role::kDriving;
    }
    std::erase_if(source_.bias_energies, [&](std::size_t index) { return table_.columns[index].role != Role::kBias; });
  }

  // A named energy stays among the source's, as it may be steady enough after all.
  void take_growth(Findings& findings) {
    DrivingColumns& found = source_.driving;
    for (const std::size_t index : free_energies()) {
      const Column& column = table_.columns[index];
      if (source_.bias || !found.springs.empty() || !grows(column)) continue;
      found.hills_are_missing = true;
      found.energies.push_back(index);
      if (std::ranges::count(source_.bias_energies, index) > 0) continue;
      findings.doubt("a bias grows ({}), so these are no runs at equilibrium: give its HILLS or KERNELS as --hills",
                     column.name);
      for (Column& other : table_.columns) {
        if (other.shows_a_bias() && label_of(other.name) == label_of(column.name)) other.role = Role::kDriving;
      }
    }
    if (found.any() || !source_.bias_energies.empty()) return;
    for (const Column& column : table_.columns) {
      const bool is_work = (column.role == Role::kRestraint || column.role == Role::kDriving) &&
                           (column.name.ends_with("work") || column.name.starts_with("W_"));
      if (!(is_work || column.role == Role::kBookkeeping) || !changes(column, table_.rows)) continue;
      found.unknown = fmt::format(
          "{} shows a bias that changes in time. Give its HILLS or KERNELS as --hills, or print the centre of a moving "
          "restraint; for any other, give its free energy as --free-energy beside an unbiased run",
          column.name);
    }
  }

 private:
  // Colvars cuts long names short.
  [[nodiscard]] std::optional<std::size_t> variable_beginning(std::string_view name) const {
    std::optional<std::size_t> found;
    for (std::size_t cv = 0; cv < space_.size(); ++cv) {
      const std::string& own = table_.columns[source_.positions[cv]].name;
      if (own == name || (!found && own.starts_with(name) && !find_named(table_, name))) found = cv;
    }
    return found;
  }

  [[nodiscard]] double position(std::size_t cv, std::size_t row) const {
    return table_.columns[source_.positions[cv]].values[row];
  }

  [[nodiscard]] std::vector<std::size_t> free_energies() const {
    std::vector<std::size_t> found;
    for (std::size_t index = 0; index < table_.columns.size(); ++index) {
      const Column& column = table_.columns[index];
      if (column.kept && column.role == Role::kBias && !column.name.ends_with(".rbias")) found.push_back(index);
    }
    return found;
  }

  void take_energy(std::size_t index) {
    source_.driving.energies.push_back(index);
    table_.columns[index].role = Role::kDriving;
    std::erase(source_.bias_energies, index);
  }

  void set_aside(Role role) {
    for (Column& column : table_.columns) {
      if (column.role == role) column.role = Role::kDriving;
    }
  }

  // By least squares, if the column is just the energy, or the force, of some of the springs.
  bool learn_stiffness(const Column& column) {
    std::vector<MovingSpring>& springs = source_.driving.springs;
    const std::size_t stride = 1 + table_.rows / 4000;
    const auto rows = static_cast<Eigen::Index>(table_.rows / stride);
    const Eigen::MatrixXd terms =
        Eigen::MatrixXd::NullaryExpr(rows, std::ssize(springs), [&](Eigen::Index k, Eigen::Index j) {
          const MovingSpring& spring = springs[j];
          const double offset = space_[spring.cv].difference(position(spring.cv, k * stride),
                                                             table_.columns[spring.centre].values[k * stride]);
          return column.role == Role::kBias ? offset * offset / 2 : -offset;
        });
    const Eigen::VectorXd values =
        Eigen::VectorXd::NullaryExpr(rows, [&](Eigen::Index k) { return column.values[k * stride]; });
    const Eigen::VectorXd amounts = solve_linear(terms.transpose().lazyProduct(terms), terms.transpose() * values);
    const double tolerance = kUnexplainedShare * values.norm();
    if (!((terms * amounts - values).norm() < tolerance)) return false;
    for (Eigen::Index j = 0; j < amounts.size(); ++j) {
      if (amounts[j] * terms.col(j).norm() > tolerance) springs[j].constant_stiffness = amounts[j];
    }
    return true;
  }

  // Whether late frames have more of it than the early frames that lie nearest to them.
  [[nodiscard]] bool grows(const Column& column) const {
    constexpr std::size_t kCompared = 400;
    constexpr double kClear = 6;  // standard errors
    const std::size_t half = table_.rows / 2;
    const std::size_t stride = 1 + half / kCompared;
    std::vector<std::pair<double, double>> pairs;  // the squared distance, and the rise
    double sum = 0;
    double squares = 0;
    for (std::size_t late = half; late < table_.rows; late += stride) {
      std::pair<double, double> nearest{HUGE_VAL, 0};
      for (std::size_t early = 0; early < half; early += stride) {
        double square = 0;
        for (std::size_t cv = 0; cv < space_.size(); ++cv)
          square += std::pow(space_[cv].difference(position(cv, late), position(cv, early)) / space_[cv].span(), 2);
        nearest = std::min(nearest, {square, column.values[late] - column.values[early]});
      }
      pairs.push_back(nearest);
      sum += column.values[late];
      squares += column.values[late] * column.values[late];
    }
    if (pairs.size() < 20) return false;
    const auto all = static_cast<double>(pairs.size());
    const double spread = std::sqrt(std::max(0.0, squares / all - sum * sum / (all * all)));
    std::ranges::sort(pairs);
    const Eigen::ArrayXd rises =
        Eigen::ArrayXd::NullaryExpr(std::ssize(pairs) / 2, [&](Eigen::Index k) { return pairs[k].second; });
    const double error = std::sqrt((rises - rises.mean()).square().mean() / static_cast<double>(rises.size()));
    return rises.mean() > std::max(kClear * error, 0.05 * spread) && (rises > 0).count() > rises.size() * 4 / 5;
  }

  Source& source_;
  Table& table_;
  const Space& space_;
};

}  // namespace

void find_driving(std::vector<Source>& sources, const Space& space, bool has_hills, Findings& findings) {
  const bool any_moves = std::ranges::any_of(sources, has_moving_spring);
  for (Source& source : sources) {
    if (source.table->rows == 0) continue;
    DrivingSearch search(source, space);
    if (any_moves && !source.bias) search.take_springs();
    has_hills ? search.take_hills() : search.take_growth(findings);
  }
  // A run may be too short to show what its like do.
  const auto grown =
      std::ranges::find_if(sources, [](const Source& source) { return source.driving.hills_are_missing; });
  for (Source& source : sources) {
    if (grown == sources.end() || source.driving.any() || source.bias) continue;
    const Column& shown = grown->table->columns[grown->driving.energies[0]];
    const auto index = find_named(*source.table, shown.name);
    if (!index) continue;
    source.driving = {.energies = {*index}, .hills_are_missing = true};
    for (Column& other : source.table->columns) {
      if (other.shows_a_bias() && label_of(other.name) == label_of(shown.name)) other.role = shown.role;
    }
  }
}

}  // namespace sdgle::files
