#include "sampling/consensus/terrain.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/error.hpp"

namespace sdgle {

std::vector<double> field_at_samples(const Field& free_energy, std::span<const ForceSample> samples) {
  std::vector<double> points;
  for (const ForceSample& sample : samples) points.insert(points.end(), sample.position.begin(), sample.position.end());
  std::vector<double> values(points.size() + samples.size());
  if (free_energy && !samples.empty()) free_energy(points, values);
  if (!std::ranges::all_of(values, [](double x) { return std::isfinite(x); })) {
    fail("the free energy that was learned from the mean forces is not finite");
  }
  return values;
}

Terrain::Terrain(Space space, std::vector<double> step, double kT, const Field& free_energy,
                 std::span<const ForceSample> samples, std::span<const std::vector<double>> unreachable)
    : space_(std::move(space)),
      step_(std::move(step)),
      kT_(kT),
      samples_(samples),
      unreachable_(unreachable),
      heights_(samples.size()) {
  if (samples.empty()) return;
  const std::vector<double> values = field_at_samples(free_energy, samples);
  for (std::size_t i = 0; i < samples.size(); ++i) heights_[i] = values[i * (1 + space_.size())] / kT;
  const double least = std::ranges::min(heights_);
  for (double& height : heights_) height -= least;
}

double Terrain::squared_distance(std::span<const double> a, std::span<const double> b) const {
  return sdgle::squared_distance(space_, a, b, step_);
}

double Terrain::gap(std::span<const double> point, std::span<const Visit> planned) const {
  double least = HUGE_VAL;
  for (const ForceSample& sample : samples_) least = std::min(least, squared_distance(point, sample.position));
  for (const Visit& visit : planned) least = std::min(least, squared_distance(point, visit.centre));
  return std::sqrt(least);
}

double Terrain::height(std::span<const double> point) const {
  if (samples_.empty()) return 0;
  std::size_t nearest = 0;
  double least = HUGE_VAL;
  for (std::size_t i = 0; i < samples_.size(); ++i) {
    if (const double distance = squared_distance(point, samples_[i].position); distance < least) {
      least = distance;
      nearest = i;
    }
  }
  for (const std::vector<double>& centre : unreachable_) {
    if (squared_distance(point, centre) < least) return HUGE_VAL;
  }
  const ForceSample& sample = samples_[nearest];
  double result = heights_[nearest];
  for (std::size_t cv = 0; cv < space_.size(); ++cv) {
    result -= sample.force[cv] * space_[cv].difference(point[cv], sample.position[cv]) / kT_;
  }
  return result;
}

}  // namespace sdgle
