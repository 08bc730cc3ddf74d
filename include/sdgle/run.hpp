#pragma once

/// @file
/// A whole job from its configuration, as `sdgle run` does it (docs/sampling.md). Units are the engine's.
///
///     Config, with_job     A TOML file, and its engine and folder.
///     sample, fit_once     Steps that find their results again after an interruption.

#include "pipeline/config.hpp"
#include "pipeline/config_system.hpp"
#include "pipeline/run.hpp"
#include "pipeline/sample.hpp"
