#pragma once

#include <vector>

#include "pipeline/jobs/answer.hpp"
#include "pipeline/jobs/inputs.hpp"

namespace sdgle {

struct EvalRequest {
  ModelInput model;
  std::vector<double> point;
};

Options options_of(EvalRequest& request);

Answer perform(const EvalRequest& request);

}  // namespace sdgle
