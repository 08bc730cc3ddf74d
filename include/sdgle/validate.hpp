#pragma once

/// @file
/// A model beside MD (docs/report.md).
///
///     validate             Each error stands beside MD's own noise. `time` is in [t].
///     validation_report    Its tables and figures, which write_report turns into one HTML page.

#include "analysis/validate.hpp"
#include "analysis/validation/figures.hpp"
