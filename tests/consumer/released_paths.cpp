// Written against version 0.1.0: its include paths, and the one target that held these functions.

#include "sampling/correlations/anchors.hpp"
#include "sampling/dataset.hpp"
#include "sampling/files/summary.hpp"

int main() {
  sdgle::Dataset dataset;
  dataset.free_runs = {{{.name = "q"}}, 0.5, {sdgle::Segment(1, 10)}};
  const bool right =
      sdgle::sample_frames(dataset.free_runs, 4).frames == 4 && sdgle::summarise_dataset(dataset, "runs").frames == 10;
  return right ? 0 : 1;
}
