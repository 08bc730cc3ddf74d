#pragma once

#include <cstddef>
#include <vector>

#include <Eigen/Core>

namespace sdgle {

/// Groups of events, each of which one of a few sources gave: source k with odds of exp(u_k + its offset in the group).
/// WHAM has this form, with bins for groups and windows for sources, and so has a reversible Markov chain, with pairs
/// of cells for groups.
class Attribution {
 public:
  struct Member {
    Eigen::Index source;
    double offset;
  };

  /// Each group needs a member.
  std::vector<std::vector<Member>> groups;

  /// The likeliest u, by Newton's method from `start`, given the events in each group and those of each source.
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& in_groups, const Eigen::VectorXd& of_sources,
                                      Eigen::VectorXd start) const;

  /// ln Σ exp(u + offset)
  static double log_total(const std::vector<Member>& members, const Eigen::VectorXd& u);
};

}  // namespace sdgle
