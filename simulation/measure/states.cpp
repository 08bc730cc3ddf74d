#include "simulation/measure/states.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "core/error.hpp"
#include "core/text.hpp"
#include "simulation/measure/comparable.hpp"

namespace sdgle {
namespace {

std::vector<std::string_view> split_state_text(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    parts.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return parts;
}

std::vector<double> state_numbers(std::string_view list, std::string_view whole) {
  std::vector<double> numbers;
  for (const std::string_view part : split_state_text(list, ',')) {
    const std::optional<double> number =
        trimmed(part) == "inf" ? std::numeric_limits<double>::infinity() : parse_with_pi(trimmed(part));
    if (!number) fail<UsageError>("--state {}: '{}' is not a number", whole, part);
    numbers.push_back(*number);
  }
  return numbers;
}

State parse_state(const Space& space, std::string_view text) {
  const std::vector<std::string_view> parts = split_state_text(text, ':');
  if (parts.size() < 3 || parts.size() % 2 == 0 || parts[0].empty()) {
    fail<UsageError>("--state {}: expected NAME:CENTRE:RADIUS, such as helix:-1.3,-0.3:0.3", text);
  }
  State state{std::string(parts[0]), {}};
  for (std::size_t i = 1; i < parts.size(); i += 2) {
    Region region{state_numbers(parts[i], text), state_numbers(parts[i + 1], text)};
    if (region.radius.size() == 1) region.radius = std::vector(space.size(), region.radius[0]);
    check_region(space, region, fmt::format("--state {}", text));
    require_near_period(space, region.centre, fmt::format("--state {}", text));
    state.regions.push_back(std::move(region));
  }
  return state;
}

}  // namespace

Region Region::ball(std::vector<double> centre, double radius) {
  std::vector<double> radii(centre.size(), radius);
  return {std::move(centre), std::move(radii)};
}

Region Region::interval(double lower, double upper) { return ball({(lower + upper) / 2}, (upper - lower) / 2); }

void scaled_distances(const Space& space, const Region& region, const Segment& segment, std::size_t first,
                      std::size_t stride, std::span<float> distances) {
  std::ranges::fill(distances, 0.0F);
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
        fail<UsageError>("two states are named '{0}': rename one, or join them as {0}:CENTRE:RADIUS:CENTRE:RADIUS",
                         earlier.name);
      }
      for (const Region& a : earlier.regions) {
        if (std::ranges::any_of(states[i].regions, [&](const Region& b) { return overlap(space, a, b); })) {
          fail<UsageError>("the states '{}' and '{}' overlap: move their centres apart or give smaller radii",
                           earlier.name, states[i].name);
        }
      }
    }
  }
}

std::vector<State> parse_states(const Space& space, std::span<const std::string> texts) {
  std::vector<State> states;
  states.reserve(texts.size());
  for (const std::string& text : texts) states.push_back(parse_state(space, text));
  check_states(space, states);
  return states;
}

}  // namespace sdgle
