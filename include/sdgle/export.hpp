#pragma once

/// @file
/// A model for other programs (docs/export.md).
///
///     export_model         In the model's own units, but for the angles of PLUMED, which are in radians.

#include "analysis/export.hpp"
