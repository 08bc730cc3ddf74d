#include "files/series/bias_columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>
#include <set>

#include "core/linear_algebra.hpp"
#include "core/md_units.hpp"
#include "core/units.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

constexpr double kSameCentre = 0.1;    // in the window's standard deviations
constexpr double kExactColumn = 0.02;  // the share of its spread that rounding may leave unexplained
constexpr double kSameStiffness = 0.02;

// A sample of one table's frames, and what they say of its bias columns.
class BiasAudit {
 public:
  BiasAudit(Source& source, const Space& space, Findings& findings)
      : source_(source),
        table_(*source.table),
        space_(space),
        findings_(findings),
        stride_(1 + table_.rows / 4000),
        offsets_(static_cast<Eigen::Index>(table_.rows / stride_), std::ssize(space)) {
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      origin_.push_back(table_.columns[source.positions[cv]].values[table_.rows / 2]);
      offsets_.col(cv) = sampled(table_.columns[source.positions[cv]]).unaryExpr([&](double q) {
        return space[cv].difference(q, origin_[cv]);
      });
    }
  }

  // The spring whose energy the column is, if it has the listed one's centre or its stiffness.
  [[nodiscard]] std::optional<Spring> like_the_listed(const Column& column) const {
    std::optional<Spring> printed = source_.bias ? spring_in(column) : std::nullopt;
    if (!printed || std::ranges::max(printed->stiffness) == 0) return std::nullopt;
    for (std::size_t cv = 0; cv < space_.size(); ++cv) {
      if (printed->stiffness[cv] == 0) continue;
      if (!restrains(cv) ||
          (!is_same_centre(printed->centre[cv], cv) && !is_same_stiffness(printed->stiffness[cv], cv)))
        return std::nullopt;
    }
    return printed;
  }

  // Of a column that is the listed springs' energy in most windows. Where it contradicts this one, that is named.
  bool is_listed_energy(const Column& column) {
    const std::optional<Spring> printed = like_the_listed(column);
    for (std::size_t cv = 0; printed && cv < space_.size(); ++cv) {
      if (printed->stiffness[cv] == 0) continue;
      compare_centre(column, cv, printed->centre[cv]);
      if (is_same_stiffness(printed->stiffness[cv], cv)) continue;
      findings_.doubt(
          "{}: {} is the energy of a spring {:.2g} times as stiff as the list's: unless their energy units differ so, "
          "mend the list",
          table_.file, column.name, printed->stiffness[cv] / source_.bias->stiffness[cv]);
    }
    return printed.has_value();
  }

  // Of a column that is no energy.
  bool explains(const Column& column) {
    if (column.role == Role::kBiasForce) return explains_force(column);
    if (column.role == Role::kBookkeeping) return false;
    const Eigen::ArrayXd values = sampled(column);
    const bool is_fixed = values.minCoeff() == values.maxCoeff();
    const std::optional<std::size_t> cv = variable_called(centred_variable(column));
    if (cv && restrains(*cv)) {
      if (is_fixed) adopt_centre(column, *cv, values[0]);
      if (!is_fixed) {
        findings_.refuse("{}: the centre {} moves, so this is no fixed window: drop that part with --skip", table_.file,
                         column.name);
      }
      return true;
    }
    // A spring's squared force is a parabola about its centre, like its energy.
    if (!is_fixed) return column.name.ends_with(".force2") && like_the_listed(column);
    const bool is_listed = source_.bias && source_.bias->has_spring();
    // The centre of a CV that the list leaves free needs an energy of its own. Its name may be cut short.
    const bool is_other = !centred_variable(column).empty() && find_named(table_, centred_variable(column));
    return (is_listed && !is_other) || std::ranges::any_of(source_.bias_energies, [&](std::size_t index) {
             const std::optional<Spring> printed = spring_in(table_.columns[index]);
             return space_.empty() || (printed && (!is_other || (cv && printed->stiffness[*cv] > 0)));
           });
  }

  std::string contradiction;  // of the listed centre; empty for none

 private:
  [[nodiscard]] Eigen::ArrayXd sampled(const Column& column) const {
    return Eigen::ArrayXd::NullaryExpr(offsets_.rows(), [&](Eigen::Index k) { return column.values[k * stride_]; });
  }

  [[nodiscard]] double deviation(std::size_t cv) const {
    return std::sqrt((offsets_.col(cv) - offsets_.col(cv).mean()).square().mean());
  }

  [[nodiscard]] bool restrains(std::size_t cv) const {
    return source_.bias && cv < std::min(source_.bias->centre.size(), source_.bias->stiffness.size()) &&
           source_.bias->stiffness[cv] > 0;
  }

  [[nodiscard]] std::optional<std::size_t> variable_called(std::string_view name) const {
    const auto index = name.empty() ? std::nullopt : find_named(table_, name);
    const auto found = std::ranges::find(source_.positions, index.value_or(table_.columns.size()));
    return found == source_.positions.end() ? std::nullopt
                                            : std::optional<std::size_t>(found - source_.positions.begin());
  }

  // But for the units that the windows' variances settle later: kJ or kcal, and rad² or deg².
  [[nodiscard]] bool is_same_stiffness(double printed, std::size_t cv) const {
    const auto in_three_ways = [](double factor) { return std::array{1.0, factor, 1 / factor}; };
    for (const double energy : in_three_ways(conversion_factor("kcal/mol", md_units::kEnergy))) {
      for (const double angle : in_three_ways(std::pow(md_units::kDegreesPerRadian, 2))) {
        if (std::abs(printed / (energy * angle * source_.bias->stiffness[cv]) - 1) < kSameStiffness) return true;
      }
    }
    return false;
  }

  // By least squares on 1, Δ and Δ² of each CV. Nothing unless that is exact.
  [[nodiscard]] std::optional<Spring> spring_in(const Column& column) const {
    const Eigen::Index m = offsets_.cols();
    if (m == 0 || offsets_.rows() < 4 * m + 2) return std::nullopt;
    Eigen::MatrixXd terms = Eigen::MatrixXd::Ones(offsets_.rows(), 1 + 2 * m);
    for (Eigen::Index cv = 0; cv < m; ++cv) {
      terms.col(1 + cv) = offsets_.col(cv) / deviation(cv);
      terms.col(1 + m + cv) = terms.col(1 + cv).array().square() / 2;
    }
    const Eigen::VectorXd values = sampled(column);
    const Eigen::VectorXd amounts = solve_linear(terms.transpose().lazyProduct(terms), terms.transpose() * values);
    const double tolerance = kExactColumn * (values.array() - values.mean()).matrix().norm();
    if (!((terms * amounts - values).norm() < tolerance)) return std::nullopt;
    Spring spring{origin_, std::vector<double>(m)};
    for (Eigen::Index cv = 0; cv < m; ++cv) {
      const double curvature = amounts[1 + m + cv];
      if ((amounts[1 + cv] * terms.col(1 + cv) + curvature * terms.col(1 + m + cv)).norm() < tolerance) continue;
      if (!(curvature > 0)) return std::nullopt;
      spring.centre[cv] -= deviation(cv) * amounts[1 + cv] / curvature;
      spring.stiffness[cv] = curvature / std::pow(deviation(cv), 2);
    }
    return spring;
  }

  [[nodiscard]] bool is_same_centre(double centre, std::size_t cv) const {
    return std::abs(space_[cv].difference(centre, source_.bias->centre[cv])) <= kSameCentre * deviation(cv);
  }

  bool compare_centre(const Column& column, std::size_t cv, double centre) {
    if (is_same_centre(centre, cv)) return true;
    contradiction = fmt::format("{}: its column {} has the restraint's centre at {:.5g}, but the list has {:.5g}",
                                table_.file, column.name, centre, source_.bias->centre[cv]);
    return false;
  }

  void adopt_centre(const Column& column, std::size_t cv, double centre) {
    const double miss = space_[cv].difference(centre, source_.bias->centre[cv]);
    if (!compare_centre(column, cv, centre) || std::abs(miss) < 1e-3 * deviation(cv)) return;
    Bias bias = *source_.bias;
    bias.centre[cv] += miss;
    source_.bias = std::make_shared<Bias>(std::move(bias));
    findings_.note("the list's centres are rounded, so those of the column {} are used", column.name);
  }

  // Whether it is linear in its CV and vanishes at the listed centre.
  bool is_listed_force(const Column& column, std::size_t cv) {
    const Eigen::ArrayXd q = offsets_.col(cv) - offsets_.col(cv).mean();
    const Eigen::ArrayXd force = sampled(column);
    const double slope = (q * force).sum() / q.square().sum();
    const Eigen::ArrayXd varying = force - force.mean();
    if (!(slope < 0) || (varying - slope * q).matrix().norm() > kExactColumn * varying.matrix().norm()) return false;
    compare_centre(column, cv, origin_[cv] + offsets_.col(cv).mean() - force.mean() / slope);
    return true;
  }

  bool explains_force(const Column& column) {
    const std::optional<std::size_t> cv = variable_called(column.name.substr(column.name.find('_') + 1));
    if (cv && restrains(*cv) && is_listed_force(column, *cv)) return true;
    if (source_.bias_energies.empty()) return false;
    return column.name.starts_with("fa_") && !space_.empty() ? cv && works_as_energies_change() : true;
  }

  // Over a short step the applied forces do the work that the known energies lose.
  [[nodiscard]] bool works_as_energies_change() const {
    std::vector<std::pair<double, bool>> steps;  // a step's length, and whether it agrees
    for (std::size_t row = 1; row < table_.rows; row += stride_) {
      double length = 0;
      double work = 0;
      double change = 0;
      for (const std::size_t index : source_.bias_energies)
        change += table_.columns[index].values[row] - table_.columns[index].values[row - 1];
      for (std::size_t cv = 0; cv < space_.size(); ++cv) {
        const Column& position = table_.columns[source_.positions[cv]];
        const double step = space_[cv].difference(position.values[row], position.values[row - 1]);
        length += std::abs(step) / space_[cv].span();
        if (restrains(cv))
          change += source_.bias->stiffness[cv] * step *
                    (space_[cv].difference(position.values[row], source_.bias->centre[cv]) - step / 2);
        if (const auto index = find_named(table_, "fa_" + position.name))
          work += step * (table_.columns[*index].values[row] + table_.columns[*index].values[row - 1]) / 2;
      }
      if (work != 0) steps.emplace_back(length, std::abs(change + work) < 0.3 * std::abs(work));
    }
    std::ranges::sort(steps);
    steps.resize((steps.size() + 3) / 4);
    return 2 * std::ranges::count_if(steps, [](const auto& step) { return step.second; }) >= std::ssize(steps);
  }

  Source& source_;
  const Table& table_;
  const Space& space_;
  Findings& findings_;
  std::size_t stride_;
  Eigen::ArrayXXd offsets_;  // from `origin_`, a row a frame
  std::vector<double> origin_;
};

// A centre shows a restraint even where it is 0.
bool shows_action(const Column& column, std::size_t rows) {
  if (!centred_variable(column).empty()) return true;
  for (std::size_t row = 0; row < rows; ++row) {
    if (column.values[row] != 0) return true;
  }
  return false;
}

// The columns of one file, under any of its headers, that nothing explains.
struct Unexplained {
  std::map<Role, std::set<std::string>> names;
  bool is_further = false;  // whether other biases are given
};

void name_unexplained(const std::string& file, Unexplained& found, Findings& findings) {
  const auto list_of = [&](Role role) {
    return listed(std::vector(found.names[role].begin(), found.names[role].end()));
  };
  const std::string_view besides = found.is_further ? " besides those that are given" : "";
  if (!found.names[Role::kRestraint].empty()) {
    findings.doubt(
        "{}: a restraint acted ({}){}, so a model would describe the restrained system. Give fixed ones with "
        "--umbrella; for one that moves, print its centre, or give --pull",
        file, list_of(Role::kRestraint), besides);
  }
  if (found.names[Role::kBias].empty()) {
    found.names[Role::kBookkeeping].merge(found.names[Role::kBiasForce]);
  } else {
    found.names[Role::kBias].merge(found.names[Role::kBiasForce]);
    findings.doubt(
        "{}: a bias is not zero ({}){}, so this is not an equilibrium trajectory of the unbiased system; a model "
        "would describe the biased one, unless --bias-column names its energy",
        file, list_of(Role::kBias), besides);
  }
  if (found.names[Role::kBookkeeping].empty()) return;
  findings.doubt(
      "{}: a bias acted ({}){}, but its energy is not printed, so a model would describe the biased system. "
      "Print that energy for --bias-column, or give the free energy as --free-energy beside an unbiased run",
      file, list_of(Role::kBookkeeping), besides);
}

bool shows_biases(const Source& source) {
  return source.table->rows > 0 && std::ranges::any_of(source.table->columns, &Column::shows_a_bias);
}

// In one narrow window any smooth bias may look like the spring, so the windows vote.
std::set<std::string> energies_of_springs(std::vector<Source>& sources, const Space& space, Findings& findings) {
  std::map<std::string, int> votes;
  for (Source& source : sources) {
    if (!source.bias || !shows_biases(source)) continue;
    const BiasAudit audit(source, space, findings);
    for (const Column& column : source.table->columns) {
      if (column.kept && column.role == Role::kBias) votes[column.name] += audit.like_the_listed(column) ? 1 : -1;
    }
  }
  std::set<std::string> names;
  for (const auto& [name, majority] : votes) {
    if (majority > 0) names.insert(name);
  }
  return names;
}

}  // namespace

bool account_for_biases(std::vector<Source>& sources, const Space& space, Findings& findings) {
  const std::set<std::string> of_springs = energies_of_springs(sources, space, findings);
  std::vector<std::string> contradictions;
  std::map<std::string, Unexplained> of_files;
  for (Source& source : sources) {
    if (!shows_biases(source)) continue;
    const Table& table = *source.table;
    BiasAudit audit(source, space, findings);
    const auto is_listed = [&](const Column& column) {
      return of_springs.contains(column.name) && audit.is_listed_energy(column);
    };
    // PLUMED prints one bias as LABEL.bias and LABEL.rbias.
    std::set<std::string_view> labels;
    for (const std::size_t index : source.bias_energies) labels.insert(label_of(table.columns[index].name));
    std::erase_if(source.bias_energies, [&](std::size_t index) {
      if (!is_listed(table.columns[index])) return false;
      findings.note("{} is the energy of the listed springs, and counts once", table.columns[index].name);
      return true;
    });
    Unexplained& unexplained = of_files[table.file];
    unexplained.is_further = source.bias || !source.bias_energies.empty();
    for (const Column& column : table.columns) {
      if (!column.kept || !column.shows_a_bias() || labels.contains(label_of(column.name)) ||
          !shows_action(column, table.rows))
        continue;
      if (!(column.role == Role::kBias ? is_listed(column) : audit.explains(column)))
        unexplained.names[column.role].insert(column.name);
    }
    if (!audit.contradiction.empty()) contradictions.push_back(audit.contradiction);
  }
  bool all_explained = true;
  for (auto& [file, unexplained] : of_files) {
    all_explained = all_explained && unexplained.names.empty();
    name_unexplained(file, unexplained, findings);
  }
  if (contradictions.empty()) return all_explained;
  findings.refuse(
      "{}{}: mend the list", contradictions[0],
      contradictions.size() > 1 ? fmt::format(", and {} more disagree with it", contradictions.size() - 1) : "");
  return false;
}

}  // namespace sdgle::files
