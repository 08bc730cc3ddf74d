#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <fmt/format.h>

/// The steps between a trajectory file and Trajectories. Only read.hpp, summary.hpp and write.hpp are public.
namespace sdgle::files {

/// The numbers of one column. Positions stay in double precision until their differences are taken; what never had
/// more than single precision, or does not need it, takes half the memory.
class Values {
 public:
  explicit Values(bool single = false) : single_(single) {}

  [[nodiscard]] std::size_t size() const { return single_ ? narrow_.size() : wide_.size(); }
  double operator[](std::size_t row) const { return single_ ? narrow_[row] : wide_[row]; }

  void reserve(std::size_t rows);
  void push_back(double value);
  void set(std::size_t row, double value);

  /// Forgets all but the first `rows`.
  void truncate(std::size_t rows) { single_ ? narrow_.resize(rows) : wide_.resize(rows); }

  void scale(double factor);

  /// Appends source[first], source[first + stride], …
  void append(std::span<const double> source, std::size_t first, std::size_t stride);

 private:
  bool single_;
  std::vector<float> narrow_;
  std::vector<double> wide_;
};

enum class Role {
  kData,         ///< May be a CV or a velocity.
  kTime,         ///< In time units.
  kStep,         ///< Counts steps or frames, which says nothing of the time between them.
  kWalker,       ///< Says which series a row belongs to.
  kBias,         ///< The energy of a bias.
  kAuxiliary,    ///< Other output of a bias or an engine.
  kText,         ///< Holds no number at all.
  kRestraint,    ///< Shows that a bias acts, but not its energy: a centre, or the work done.
  kBiasForce,    ///< The force that biases applied.
  kBookkeeping,  ///< Shows that a bias other than a restraint acts, as OPES's c(t) or an extended coordinate does.
  kForce,        ///< Any other force. It is a CV only if asked for.
  kDriving,      ///< Describes a bias that changes in time.
};

struct Column {
  std::string name;  ///< As written, with any unit.
  std::string unit;
  Role role = Role::kData;
  double lower = 0;
  double period = 0;  ///< 0 unless the header declares it.
  bool kept = false;  ///< Whether its values are read.
  Values values;      ///< A cell that is no finite number has a hash of its text, so that labels can be compared.
  std::size_t bad_cells = 0;
  std::size_t words = 0;            ///< The bad cells that are empty or text, and not even like a number.
  std::string first_bad;            ///< Where the first one is, and what it holds.
  std::vector<std::string> labels;  ///< The first few different texts.
  bool unit_is_guess = false;       ///< Whether the unit is only an ending of the name, or the program's default.
  std::string spelt_range;          ///< As in Variable.

  [[nodiscard]] bool shows_a_bias() const {
    return role == Role::kBias || role == Role::kRestraint || role == Role::kBiasForce || role == Role::kBookkeeping;
  }

  [[nodiscard]] bool is_clock() const { return role == Role::kTime || role == Role::kStep; }
};

/// Consecutive rows.
struct Run {
  std::size_t first = 0;
  std::size_t count = 0;
  double age = 0;  ///< In frames, how long after the start that --skip leaves it begins: runs are also cut later.

  [[nodiscard]] std::size_t end() const { return first + count; }

  /// Its rows from `from` to before `to`.
  [[nodiscard]] Run part(std::size_t from, std::size_t to) const {
    return {from, to - from, age + static_cast<double>(from - first)};
  }
};

/// The rows of a file that share one set of columns.
struct Table {
  std::string file;
  std::string format;
  bool named = false;         ///< Whether the file gave the columns their names.
  bool may_have_time = true;  ///< Whether an unknown first column can be the time.
  bool first_is_whole = false;
  bool ends_in_velocities = false;  ///< Whether the file says that the second half of its columns are velocities.
  std::vector<Column> columns;
  std::size_t rows = 0;
  std::vector<std::size_t> breaks;            ///< Rows at which another series begins, in order.
  std::vector<std::size_t> repeated_headers;  ///< Rows after one; these are breaks unless a clock runs on.

  std::vector<Run> runs;  ///< The unbroken, evenly spaced series.
  double spacing = 0;     ///< Between frames, in time or else in steps; 0 when unknown.
  double spacing_error = 0;
  bool spacing_is_time = false;
  std::string time_unit;
  bool time_unit_is_guess = false;
  double step_time = 0;       ///< The time of one step, where the file says it.
  double stated_spacing = 0;  ///< The time between rows, where the file says it.
  bool averaged = false;      ///< Whether the file says that each row is a mean over the time since the last.
  std::map<std::string, std::string> settings;  ///< PLUMED's, by their names in lower case.

  /// The first column with this role, or null.
  [[nodiscard]] const Column* find(Role role) const;
};

/// The tables of one file: more than one where a restart changed the columns.
using FileTables = std::vector<Table>;

/// Collects the doubts, the obstacles and the notes of a Summary.
struct Findings {
  std::vector<std::string> doubts;
  std::vector<std::string> obstacles;
  std::vector<std::string> notes;

  template <typename... Args>
  void doubt(fmt::format_string<Args...> format, Args&&... args) {
    add(doubts, fmt::format(format, std::forward<Args>(args)...));
  }

  template <typename... Args>
  void refuse(fmt::format_string<Args...> format, Args&&... args) {
    add(obstacles, fmt::format(format, std::forward<Args>(args)...));
  }

  template <typename... Args>
  void note(fmt::format_string<Args...> format, Args&&... args) {
    add(notes, fmt::format(format, std::forward<Args>(args)...));
  }

 private:
  static void add(std::vector<std::string>& list, std::string message);
};

/// "a, b, c", cut short after the first twenty.
std::string listed(std::span<const std::string> names);

/// "1 frame", "2 frames".
std::string counted(std::size_t count, std::string_view noun);

/// Throws, with its place, the first cell of the column that is not a finite number.
void require_numbers(const Table& table, const Column& column);

/// The middle value; 0 of none.
double median_of(std::vector<double> values);

}  // namespace sdgle::files
