#pragma once

#include <string>

#include "files/series/series.hpp"

namespace sdgle::files {

/// What shows that the record of a single CV passed through an instrument; empty if nothing does.
std::string sign_of_an_instrument(const Series& series, const Variable& variable);

/// Ends a run at each frame whose CV is no number, and forgets that those were there.
void cut_at_missing_values(const Source& source, Findings& findings);

}  // namespace sdgle::files
