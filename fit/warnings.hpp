#pragma once

#include <string>
#include <utility>

#include "core/progress.hpp"
#include "models/model.hpp"

namespace sdgle {

/// Shows a warning, and keeps it in the model.
inline void keep_warning(Model& model, std::string message) {
  warn(message);
  model.warnings.push_back(std::move(message));
}

}  // namespace sdgle
