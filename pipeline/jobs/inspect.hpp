#pragma once

#include "pipeline/jobs/answer.hpp"
#include "pipeline/jobs/inputs.hpp"

namespace sdgle {

struct InspectRequest {
  DataInput data;
  FitOptions fitting;
  double temperature = 0;
};

Options options_of(InspectRequest& request);

/// Shows the doubts and the obstacles as warnings.
Answer perform(const InspectRequest& request);

}  // namespace sdgle
