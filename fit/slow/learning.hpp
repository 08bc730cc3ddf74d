#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "fit/slow/metastable.hpp"

namespace sdgle {

struct LearnedCvs {
  CvMap map;
  Trajectories data;                ///< The features' frames in these CVs.
  std::vector<std::string> states;  ///< As for --state.
  std::string account;              ///< Whole lines, for people.
};

/// `count` slow CVs, or for 0 as few as hold the slow processes. Refuses features that have none. `effort` scales
/// the network's training.
LearnedCvs learn_cvs(const Features& features, std::size_t count, std::uint64_t seed, double effort = 1);

/// cv1, cv2, …, without their ranges.
Space learned_space(const CvMap& map);

/// The features' frames in the map's CVs, as positions alone.
Trajectories projected(const Features& features, const CvMap& map);

/// Leaves the features that the map takes, in its order; refuses any that are not those it was learned from.
void match_features(const CvMap& map, Features& features);

}  // namespace sdgle
