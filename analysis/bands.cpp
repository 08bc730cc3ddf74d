#include "analysis/bands.hpp"

#include <algorithm>
#include <cmath>

#include <Eigen/Core>

#include "simulation/measure/kinetics.hpp"

namespace sdgle {
namespace {

using Replicates = std::vector<std::vector<double>>;

constexpr std::size_t kFreedomOfOneError = 15;  // the blocks that Uncertainty::friction came from, less one

std::size_t nearest_replicate_point(const Space& space, const Uncertainty& uncertainty, std::span<const double> point) {
  const std::size_t m = space.size();
  std::vector<double> spans(m);
  std::ranges::transform(space, spans.begin(), &Variable::span);
  std::pair<double, std::size_t> nearest{HUGE_VAL, 0};
  for (std::size_t k = 0; k < uncertainty.points.size() / m; ++k)
    nearest =
        std::min(nearest, {squared_distance(space, point, std::span(uncertainty.points).subspan(k * m, m), spans), k});
  return nearest.second;
}

template <typename Measure>
double width_over(const Replicates& replicates, const Measure& measure) {
  if (replicates.size() < 2) return NAN;
  Eigen::ArrayXd values(replicates.size());
  std::ranges::transform(replicates, values.begin(), measure);
  return student_95(replicates.size() - 1) * std::sqrt((values - values.mean()).square().mean());
}

double rise_width(const Uncertainty& uncertainty, std::size_t from, std::size_t to) {
  return width_over(uncertainty.energies, [=](const std::vector<double>& change) { return change[to] - change[from]; });
}

}  // namespace

std::vector<Band> bands_at(const Dynamics& dynamics, const Uncertainty& uncertainty, std::span<const double> points) {
  const std::size_t m = dynamics.space.size();
  std::size_t lowest = 0;
  if (!uncertainty.points.empty()) {
    const std::vector<double> energies = values_of(dynamics.free_energy, m, uncertainty.points);
    lowest = static_cast<std::size_t>(std::ranges::min_element(energies) - energies.begin());
  }
  std::vector<Band> bands(points.size() / m);
  for (std::size_t k = 0; k < bands.size(); ++k) {
    const std::size_t nearest = nearest_replicate_point(dynamics.space, uncertainty, points.subspan(k * m, m));
    bands[k].free_energy = dynamics.kT * rise_width(uncertainty, lowest, nearest);
    const double overall = uncertainty.friction > 0 ? student_95(kFreedomOfOneError) * uncertainty.friction : NAN;
    bands[k].friction = std::fmax(
        overall, width_over(uncertainty.frictions, [=](const std::vector<double>& change) { return change[nearest]; }));
  }
  return bands;
}

double difference_width(const Space& space, const Uncertainty& uncertainty, std::span<const double> a,
                        std::span<const double> b) {
  return rise_width(uncertainty, nearest_replicate_point(space, uncertainty, a),
                    nearest_replicate_point(space, uncertainty, b));
}

}  // namespace sdgle
