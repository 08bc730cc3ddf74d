#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "core/units.hpp"
#include "files/formats/cells.hpp"
#include "files/table.hpp"

namespace sdgle::files {

struct TextLayout {
  Dialect dialect;
  Table table;              ///< Its columns, with no rows yet.
  bool declared = false;    ///< Whether a program's own header named the columns, and not a line that merely fits.
  std::string unused_line;  ///< A line that stands where names would, and does not fit.
};

/// The unit of time or of energy that a remark gives, as "# all energies are in kcal/mol" does; empty if none does.
std::string unit_in_remarks(std::span<const std::string> header, Dimension dimension);

/// What the lines above some rows, and the first of these, say of the columns. `place` names the first row in an error.
TextLayout read_layout(std::span<const std::string> header, std::span<const std::string_view> rows,
                       std::string_view place);

}  // namespace sdgle::files
