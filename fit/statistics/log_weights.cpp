#include "fit/statistics/log_weights.hpp"

#include <algorithm>
#include <cmath>

#include "core/linear_algebra.hpp"
#include "core/progress.hpp"

namespace sdgle {

double Attribution::log_total(const std::vector<Member>& members, const Eigen::VectorXd& u) {
  double top = -HUGE_VAL;
  for (const Member& member : members) top = std::max(top, u[member.source] + member.offset);
  double sum = 0;
  for (const Member& member : members) sum += std::exp(u[member.source] + member.offset - top);
  return top + std::log(sum);
}

// The loss is convex. Damping keeps a step within reach where a source hardly overlaps any other.
Eigen::VectorXd Attribution::solve(const Eigen::VectorXd& in_groups, const Eigen::VectorXd& of_sources,
                                   Eigen::VectorXd start) const {
  constexpr int kMostSteps = 300;
  constexpr double kLeastGain = 1e-3;   // of the likelihood's logarithm; one standard error is 0.5
  constexpr double kLeastShare = 1e-4;  // that counts for the curvature
  const auto loss_at = [&](const Eigen::VectorXd& u) {
    double loss = -of_sources.dot(u);
    for (std::size_t group = 0; group < groups.size(); ++group) loss += in_groups[group] * log_total(groups[group], u);
    return loss;
  };
  Eigen::VectorXd u = std::move(start);
  Progress progress("weighing the runs", kMostSteps);
  double loss = loss_at(u);
  double damping = 1e-6;
  std::vector<Member> shares;
  for (int step = 0; step < kMostSteps; ++step, progress.advance()) {
    Eigen::VectorXd gradient = -of_sources;
    Eigen::MatrixXd curvature = Eigen::MatrixXd::Zero(u.size(), u.size());
    for (std::size_t group = 0; group < groups.size(); ++group) {
      const double total = log_total(groups[group], u);
      shares.clear();
      for (const Member& member : groups[group]) {
        const double share = std::exp(u[member.source] + member.offset - total);
        gradient[member.source] += in_groups[group] * share;
        if (share > kLeastShare) shares.push_back({member.source, share});
      }
      for (const Member& a : shares) {
        for (const Member& b : shares) {
          const double link = in_groups[group] * a.offset * b.offset;
          curvature(a.source, a.source) += link;
          curvature(b.source, a.source) -= link;
        }
      }
    }
    for (;; damping *= 10) {
      if (!(damping < 1e6)) return u;
      const Eigen::MatrixXd brake = (damping * (of_sources.array() + 1)).matrix().asDiagonal();
      const Eigen::VectorXd change = -solve_linear(curvature + brake, gradient);
      if (-gradient.dot(change) < kLeastGain && damping < 1e-5) return u + change;
      const double tried = loss_at(u + change);
      if (!(tried < loss)) continue;
      u += change;
      loss = tried;
      damping = std::max(1e-9, damping / 10);
      break;
    }
  }
  return u;
}

}  // namespace sdgle
