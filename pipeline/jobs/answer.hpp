#pragma once

#include <string>

#include "analysis/report/json.hpp"

namespace sdgle {

/// A job's result, for people and for programs.
struct Answer {
  std::string text;
  Json json;
};

}  // namespace sdgle
