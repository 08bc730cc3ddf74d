#include "files/pull_code.hpp"

#include "core/error.hpp"
#include "core/md_units.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

// ½ k (q − init − rate · t)²
struct PullCoordinate {
  PullCoordinate(const Mdp& mdp, std::size_t number) {
    const auto key = [&](std::string_view name) { return fmt::format("pull-coord{}-{}", number, name); };
    const std::string geometry = mdp.choice(key("geometry"), "distance");
    is_angle = geometry.starts_with("angle") || geometry == "dihedral";
    stiffness = mdp.number(key("k"), 0);
    if (stiffness != 0 && mdp.choice(key("type"), "umbrella") != "umbrella")
      mdp.refuse(key("type"), "only an umbrella's force is known at every frame");
    if (mdp.choice(key("type"), "umbrella") == "constraint")
      mdp.refuse(key("type"), "a constrained coordinate does not move by itself: pull with an umbrella");
    if (stiffness < 0) mdp.refuse(key("k"), "a spring constant cannot be negative");
    init = mdp.number(key("init"), 0);
    rate = mdp.number(key("rate"), 0);
    from_start = mdp.choice(key("start"), "no") == "yes";
  }

  // GROMACS takes an angle in degrees, but its k and its force per radian.
  [[nodiscard]] double radians() const { return is_angle ? 1 / md_units::kDegreesPerRadian : 1; }

  bool is_angle;
  double stiffness;
  double init;
  double rate;
  bool from_start;
};

std::vector<std::size_t> columns_with(const Table& table, Role role) {
  std::vector<std::size_t> found;
  for (std::size_t index = 0; index < table.columns.size(); ++index) {
    if (table.columns[index].role == role) found.push_back(index);
  }
  return found;
}

template <typename Value>
Column driving_column(std::string name, std::string unit, std::size_t rows, const Value& value) {
  Column column{
      .name = std::move(name), .unit = std::move(unit), .role = Role::kDriving, .kept = true, .values = Values()};
  for (std::size_t row = 0; row < rows; ++row) column.values.push_back(value(row));
  return column;
}

}  // namespace

void add_pull_columns(Table& table, const Mdp& mdp, Findings& findings) {
  if (mdp.choice("pull", "no") != "yes")
    fail<UsageError>("{} has no 'pull = yes': give --pull the run's own .mdp", mdp.source());
  if (table.find(Role::kTime) == nullptr)
    fail("{} has no time, which --pull needs: give a pullx or a pullf file", table.file);
  const Values times = table.find(Role::kTime)->values;
  const bool of_forces = table.find(Role::kData) == nullptr;
  const std::vector<std::size_t> columns = columns_with(table, of_forces ? Role::kForce : Role::kData);
  if (static_cast<double>(columns.size()) != mdp.number("pull-ncoords", 1)) {
    fail("{} has {}, but {} has pull-ncoords = {:g}", table.file, counted(columns.size(), "pull coordinate"),
         mdp.source(), mdp.number("pull-ncoords", 1));
  }
  for (std::size_t k = 0; k < columns.size(); ++k) {
    const PullCoordinate pull(mdp, k + 1);
    if (pull.stiffness == 0) continue;
    const Column& pulled = table.columns[columns[k]];
    if (!pulled.kept) fail<UsageError>("{}: a spring pulls on {}: add it to --columns", table.file, pulled.name);
    require_numbers(table, pulled);
    const double first_time = mdp.number("tinit", 0);
    const auto printed = find_named(table, pulled.name + " ref");
    if (pull.from_start && !printed && !of_forces && times[0] > first_time + 1e-6) {
      fail("{}: the spring began where the run did, but the file begins only at {:g}: give it whole, and use --skip",
           table.file, times[0]);
    }
    const double origin = !pull.from_start ? 0 : (of_forces ? 0 : pulled.values[0]) - pull.rate * first_time;
    const std::string unit = pull.is_angle ? "deg" : "nm";
    Column centres = driving_column("", unit, table.rows, [&](std::size_t row) {
      return printed ? table.columns[*printed].values[row] : origin + pull.init + pull.rate * times[row];
    });
    if (printed) table.columns[*printed].role = Role::kAuxiliary;
    if (of_forces) {
      Column positions = driving_column(std::to_string(k + 1), unit, table.rows, [&](std::size_t row) {
        return centres.values[row] - pulled.values[row] / (pull.stiffness * pull.radians());
      });
      positions.role = Role::kData;
      table.columns[columns[k]] = std::move(positions);
      findings.note("the forces are turned into the positions of the pull coordinates");
      if (pull.from_start)
        findings.doubt(
            "with pull-coord-start, forces give each position only from its own run's start: pullx files are safer");
    }
    const std::string name = "pull." + table.columns[columns[k]].name;
    centres.name = name + "_cntr";
    table.columns.push_back(std::move(centres));
    table.columns.push_back(
        driving_column(name + "_kappa", std::string(md_units::kEnergy), table.rows,
                       [&](std::size_t) { return pull.stiffness * pull.radians() * pull.radians(); }));
  }
}

}  // namespace sdgle::files
