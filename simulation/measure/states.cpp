#include "simulation/measure/states.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/error.hpp"

namespace sdgle {
namespace {

void distances_from_box(const Space& space, const Region& box, const Segment& segment, std::size_t first,
                        std::size_t stride, std::span<float> distances) {
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if (std::isinf(box.radius[cv])) continue;
    const float* q = segment.q(cv).data() + first;
    const auto lower = static_cast<float>(box.lower[cv]);
    const auto upper = static_cast<float>(box.upper[cv]);
    const auto centre = static_cast<float>(box.centre[cv]);
    const auto scale = static_cast<float>(1 / box.radius[cv]);
    const auto period = static_cast<float>(space[cv].period);
    const float turns = period > 0 ? 1 / period : 0;
    for (std::size_t i = 0; i < distances.size(); ++i) {
      const float x = q[i * stride] - period * std::nearbyint((q[i * stride] - centre) * turns);
      const float beyond = std::max(lower - x, x - upper) * scale;
      distances[i] = beyond > 0 ? std::max(distances[i], 1.0F) + beyond * beyond : distances[i];
    }
  }
}

// How far apart a box and a range are along one CV; negative where they overlap.
double gap_to_box(const Variable& variable, const Region& box, std::size_t cv, double lower, double upper) {
  if (!variable.periodic()) return std::max(box.lower[cv] - upper, lower - box.upper[cv]);
  if (std::isinf(upper - lower)) return -HUGE_VAL;
  return std::abs(variable.difference((lower + upper) / 2, box.centre[cv])) - box.radius[cv] - (upper - lower) / 2;
}

bool box_overlaps(const Space& space, const Region& box, const Region& other) {
  double square = 0;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if (other.is_box()) {
      const double touching = 1e-9 * space[cv].period;
      if (gap_to_box(space[cv], box, cv, other.lower[cv], other.upper[cv]) >= -touching) return false;
    } else {
      const double gap = gap_to_box(space[cv], box, cv, other.centre[cv], other.centre[cv]);
      square += std::pow(std::max(gap, 0.0) / other.radius[cv], 2);
    }
  }
  return square < 1 - 1e-9;
}

}  // namespace

Region Region::ball(std::vector<double> centre, double radius) {
  std::vector<double> radii(centre.size(), radius);
  return {std::move(centre), std::move(radii)};
}

Region Region::interval(double lower, double upper) { return ball({(lower + upper) / 2}, (upper - lower) / 2); }

Region Region::box(const Space& space, std::vector<double> lower, std::vector<double> upper) {
  Region region{{}, {}, std::move(lower), std::move(upper)};
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    const Variable& variable = space[cv];
    double low = region.lower[cv];
    double high = region.upper[cv];
    if (variable.periodic() ? high - low >= variable.period : std::isinf(low) && std::isinf(high)) {
      region.centre.push_back(variable.lower + variable.span() / 2);
      region.radius.push_back(HUGE_VAL);
      region.lower[cv] = -HUGE_VAL;
      region.upper[cv] = HUGE_VAL;
      continue;
    }
    if (!variable.periodic() && std::max(low, variable.lower) < std::min(high, variable.upper)) {
      low = std::max(low, variable.lower);
      high = std::min(high, variable.upper);
    }
    // An open range that had no data is described by a strip along its end.
    const double strip = variable.span() > 0 ? variable.span() / 10 : 1;
    if (std::isinf(low)) low = high - strip;
    if (std::isinf(high)) high = low + strip;
    region.centre.push_back((low + high) / 2);
    region.radius.push_back((high - low) / 2);
  }
  return region;
}

void scaled_distances(const Space& space, const Region& region, const Segment& segment, std::size_t first,
                      std::size_t stride, std::span<float> distances) {
  std::ranges::fill(distances, 0.0F);
  if (region.is_box()) return distances_from_box(space, region, segment, first, stride, distances);
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    const float* q = segment.q(cv).data() + first;
    const auto centre = static_cast<float>(space[cv].wrap(region.centre[cv]));
    const auto scale = static_cast<float>(1 / region.radius[cv]);
    const auto period = static_cast<float>(space[cv].period);
    const float turns = period > 0 ? 1 / period : 0;
    const auto square = [=](float x) {
      const float scaled = (x - centre - period * std::nearbyint((x - centre) * turns)) * scale;
      return scaled * scaled;
    };
    if (stride == 1) {
      for (std::size_t i = 0; i < distances.size(); ++i) distances[i] += square(q[i]);
    } else {
      for (std::size_t i = 0; i < distances.size(); ++i) distances[i] += square(q[i * stride]);
    }
  }
}

// Perram and Wertheim's contact function, which is concave in s: ellipsoids overlap when its maximum is below 1.
bool overlap(const Space& space, const Region& a, const Region& b) {
  if (a.is_box()) return box_overlaps(space, a, b);
  if (b.is_box()) return box_overlaps(space, b, a);
  const auto contact = [&](double s) {
    double sum = 0;
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      const double gap = space[cv].difference(a.centre[cv], b.centre[cv]);
      sum += gap * gap / (a.radius[cv] * a.radius[cv] / (1 - s) + b.radius[cv] * b.radius[cv] / s);
    }
    return sum;
  };
  double lower = 0;
  double upper = 1;
  for (int step = 0; step < 60; ++step) {
    const double third = (upper - lower) / 3;
    if (contact(lower + third) < contact(upper - third)) {
      lower += third;
    } else {
      upper -= third;
    }
  }
  return contact((lower + upper) / 2) < 1 - 1e-9;
}

void check_region(const Space& space, const Region& region, std::string_view owner) {
  if (region.centre.size() != space.size()) {
    fail<UsageError>("{}: the centre needs {} number(s), one for each CV, but has {}", owner, space.size(),
                     region.centre.size());
  }
  if (region.radius.size() != space.size()) {
    fail<UsageError>("{}: give one radius, or one for each of the {} CVs, not {}", owner, space.size(),
                     region.radius.size());
  }
  if (region.is_box() && (region.lower.size() != space.size() || region.upper.size() != space.size())) {
    fail<UsageError>("{}: a box needs two ends for each of the {} CVs", owner, space.size());
  }
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if (!std::isfinite(region.centre[cv])) fail<UsageError>("{}: the centre must be finite", owner);
    if (!(region.radius[cv] > 0)) fail<UsageError>("{}: the radius must be above 0, not {}", owner, region.radius[cv]);
  }
}

void check_states(const Space& space, std::span<const State> states) {
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (states[i].regions.empty()) fail<UsageError>("the state '{}' has no region", states[i].name);
    for (const Region& region : states[i].regions)
      check_region(space, region, fmt::format("the state '{}'", states[i].name));
    for (const State& earlier : states.first(i)) {
      if (earlier.name == states[i].name) {
        fail<UsageError>(
            "two states are named '{0}': rename one, or join them as {0}:REGION:REGION or "
            "{0}:CENTRE:RADIUS:CENTRE:RADIUS",
            earlier.name);
      }
      for (const Region& a : earlier.regions) {
        if (std::ranges::any_of(states[i].regions, [&](const Region& b) { return overlap(space, a, b); })) {
          fail<UsageError>("the states '{}' and '{}' overlap: move them apart or make them smaller", earlier.name,
                           states[i].name);
        }
      }
    }
  }
}

}  // namespace sdgle
