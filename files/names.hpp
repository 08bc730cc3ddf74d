#pragma once

#include <cstddef>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

#include "files/read.hpp"
#include "files/table.hpp"

namespace sdgle::files {

inline constexpr std::string_view kColvarsFormat = "Colvars trajectory";
inline constexpr std::string_view kPlumedFormat = "PLUMED COLVAR";
inline constexpr std::string_view kGraceFormat = "GROMACS .xvg";
inline constexpr std::string_view kAverageName = "average of the others";
inline constexpr std::string_view kVelocityPrefix = "v_";

struct NameAndUnit {
  std::string name;
  std::string unit;
};

/// "phi (deg)" is phi in deg; "bias(d)" has no unit.
NameAndUnit split_unit(std::string_view written);

bool is_time_unit(std::string_view unit);

/// What takes a time, a length or an angle from one unit to another; 0 unless both are known and of one kind.
double unit_factor(std::string_view from, std::string_view to);

/// 360 for degrees, 2π for radians, otherwise 0.
double full_turn_in(std::string_view unit);

/// "metad" of PLUMED's "metad.bias"; the whole of a name without a point.
std::string_view label_of(std::string_view name);

/// Whether any of the name's words, which letters make and anything else parts, is one of these in lower case.
bool has_word(std::string_view name, std::initializer_list<std::string_view> words);

/// The name of the CV whose restraint has its centre in this column; empty if it is no such column.
std::string_view centred_variable(const Column& column);

/// Gives each column the role and the unit that its name implies, and a name that no other has. These are guesses,
/// which series/guesses.hpp holds against the values.
void interpret_names(Table& table);

/// By the name as written, or else in any letter case and without its unit.
std::optional<std::size_t> find_named(const Table& table, std::string_view name);

/// A column that the user asked for by name or by position. A position is that under the file's first header, from
/// where the column follows its name.
std::optional<std::size_t> locate(const Table& table, const Table& first_of_file, std::string_view request);

/// Marks the columns whose values are needed.
void choose_kept_columns(Table& table, const Table& first_of_file, const ReadOptions& options);

}  // namespace sdgle::files
