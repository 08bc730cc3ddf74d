#include "fit/statistics/independence.hpp"

#include <algorithm>

#include <fmt/ranges.h>

#include "core/error.hpp"
#include "fit/tuning.hpp"
#include "fit/warnings.hpp"

namespace sdgle {

void require_correlated_frames(const Crossings& crossings, Model& model) {
  std::vector<std::string> independent;
  for (std::size_t cv = 0; cv < model.space.size(); ++cv) {
    bool correlated = false;
    for (Eigen::Index k = 0; k < crossings.size(); ++k) {
      if (crossings.statistics()[k].partition != cv || crossings.statistics()[k].lag != 1) continue;
      correlated = correlated || std::abs(crossings.observed[k]) >
                                     std::max(tuning::kIndependent, (1 + tuning::kChance) * crossings.errors[k]);
    }
    if (!correlated) independent.push_back(model.space[cv].name);
  }
  if (independent.empty()) return;
  const std::string cause =
      fmt::format("the frames of {} are already independent of each other", fmt::join(independent, ", "));
  if (crossings.partitions().by_windows()) {
    return keep_warning(model, cause +
                                   " in every window, so the friction is only an upper bound and the rates are "
                                   "guesses: write frames more often");
  }
  if (independent.size() == model.space.size()) {
    fail("{}, so they hold a free energy but no kinetics: write frames more often than every {:g}", cause,
         crossings.interval);
  }
  keep_warning(model, cause + ", so the friction there is only an upper bound");
}

}  // namespace sdgle
