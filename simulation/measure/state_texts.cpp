// States as people write them.
#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <utility>

#include <fmt/ranges.h>

#include "core/error.hpp"
#include "core/text.hpp"
#include "simulation/measure/comparable.hpp"
#include "simulation/measure/states.hpp"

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

double state_number(std::string_view text, std::string_view owner) {
  const std::string word = lower_case(trimmed(text));
  if (word == "inf" || word == "+inf") return HUGE_VAL;
  if (word == "-inf") return -HUGE_VAL;
  const std::optional<double> number = parse_with_pi(trimmed(text));
  if (!number) fail<UsageError>("{}: '{}' is not a number", owner, text);
  return *number;
}

std::vector<double> state_numbers(std::string_view list, std::string_view owner) {
  std::vector<double> numbers;
  for (const std::string_view part : split_state_text(list, ',')) numbers.push_back(state_number(part, owner));
  return numbers;
}

// From CENTRE:RADIUS pairs; none if they are not pairs.
std::vector<Region> parse_ellipsoids(const Space& space, std::string_view text, std::string_view owner) {
  const std::vector<std::string_view> parts = split_state_text(text, ':');
  std::vector<Region> regions;
  for (std::size_t i = 0; i < parts.size() && parts.size() % 2 == 0; i += 2) {
    Region region{state_numbers(parts[i], owner), state_numbers(parts[i + 1], owner)};
    if (region.radius.size() == 1) region.radius = std::vector(space.size(), region.radius[0]);
    check_region(space, region, owner);
    require_near_period(space, region.centre, owner);
    regions.push_back(std::move(region));
  }
  return regions;
}

// From LOW..HIGH.
std::pair<double, double> parse_range(const Variable& variable, std::string_view text, std::string_view owner) {
  const std::size_t dots = text.find("..");
  if (dots == std::string_view::npos || text.find("..", dots + 1) != std::string_view::npos) {
    fail<UsageError>("{}: expected LOW..HIGH after '{}=', such as 0.5..1 or -inf..2, not '{}'", owner, variable.name,
                     text);
  }
  double low = state_number(text.substr(0, dots), owner);
  double high = state_number(text.substr(dots + 2), owner);
  if (variable.periodic()) {
    const bool wraps = std::isfinite(low + high) && high < low;
    if (low == -HUGE_VAL) low = variable.lower;
    if (high == HUGE_VAL) high = variable.lower + variable.period;
    if (std::isfinite(low + high)) require_near_period({variable}, std::vector{low, high}, owner);
    if (wraps) high += variable.period;
  }
  if (!(low < high)) fail<UsageError>("{}: the range {} of '{}' is empty", owner, trimmed(text), variable.name);
  return {low, high};
}

// A CV's name may hold commas and colons, so a separator is only looked for after an '='.
std::vector<Region> parse_boxes(const Space& space, std::string_view text, std::string_view owner) {
  std::vector<Region> regions;
  for (bool more_boxes = true; more_boxes;) {
    std::vector lower(space.size(), -HUGE_VAL);
    std::vector upper(space.size(), HUGE_VAL);
    std::vector<bool> named(space.size());
    for (bool more_ranges = true; more_ranges;) {
      const std::size_t equals = text.find('=');
      if (equals == std::string_view::npos) {
        fail<UsageError>("{}: expected CV=LOW..HIGH, such as {}=0.5..inf, not '{}'", owner, space[0].name, text);
      }
      const std::size_t cv = find_variable(space, trimmed(text.substr(0, equals)), owner);
      if (named[cv]) {
        fail<UsageError>("{}: '{}' has two ranges; for either of them, join them by ':' and not by ','", owner,
                         space[cv].name);
      }
      named[cv] = true;
      const std::size_t end = std::min(text.find_first_of(",:", equals), text.size());
      std::tie(lower[cv], upper[cv]) = parse_range(space[cv], text.substr(equals + 1, end - equals - 1), owner);
      more_boxes = end < text.size();
      more_ranges = more_boxes && text[end] == ',';
      text.remove_prefix(std::min(end + 1, text.size()));
    }
    regions.push_back(Region::box(space, std::move(lower), std::move(upper)));
  }
  return regions;
}

State parse_state(const Space& space, std::string_view text) {
  const std::string owner = fmt::format("--state {}", text);
  const std::size_t colon = text.find(':');
  State state{std::string(text.substr(0, colon)), {}};
  if (colon != std::string_view::npos && colon > 0) {
    const std::string_view place = text.substr(colon + 1);
    const bool has_ranges = place.find('=') != std::string_view::npos || place.find("..") != std::string_view::npos;
    state.regions = has_ranges ? parse_boxes(space, place, owner) : parse_ellipsoids(space, place, owner);
  }
  if (state.regions.empty()) {
    fail<UsageError>(
        "{}: expected NAME:CENTRE:RADIUS, such as helix:-1.3,-0.3:0.3, or NAME:CV=LOW..HIGH, such as "
        "bound:{}=-inf..0.5",
        owner, space[0].name);
  }
  return state;
}

}  // namespace

std::size_t find_variable(const Space& space, std::string_view text, std::string_view owner) {
  const auto position_of = [&](std::string_view name) {
    return static_cast<std::size_t>(std::ranges::find(space, name, &Variable::name) - space.begin());
  };
  if (position_of(text) < space.size()) return position_of(text);
  std::size_t index = 0;
  const auto [end, problem] = std::from_chars(text.data(), text.data() + text.size(), index);
  if (problem == std::errc() && end == text.data() + text.size() && index < space.size()) {
    // An array's CVs are named after their columns, and the number might mean that column.
    const std::size_t column = position_of(fmt::format("col{}", index));
    if (column == index || column == space.size()) return index;
  }
  std::vector<std::string_view> names(space.size());
  std::ranges::transform(space, names.begin(), &Variable::name);
  fail<UsageError>("{}: there is no CV '{}'; name one of {}", owner, text, fmt::join(names, ", "));
}

State parse_region(const Space& space, std::string_view text) {
  return {std::string(text), parse_boxes(space, text, fmt::format("the region {}", text))};
}

std::vector<State> parse_states(const Space& space, std::span<const std::string> texts) {
  std::vector<State> states;
  states.reserve(texts.size());
  for (const std::string& text : texts) states.push_back(parse_state(space, text));
  check_states(space, states);
  return states;
}

std::string region_text(const Space& space, const Region& region) {
  if (!region.is_box()) {
    return fmt::format("{:.4g} ± {:.3g}", fmt::join(region.centre, ", "), fmt::join(region.radius, ", "));
  }
  std::vector<std::string> ranges;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if (std::isinf(region.radius[cv])) continue;
    ranges.push_back(fmt::format("{}={:.4g}..{:.4g}", space[cv].name, region.lower[cv], region.upper[cv]));
  }
  return ranges.empty() ? "everywhere" : fmt::format("{}", fmt::join(ranges, ","));
}

}  // namespace sdgle
