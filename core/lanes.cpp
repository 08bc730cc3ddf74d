#include "core/lanes.hpp"

#include <algorithm>

namespace sdgle {

LaneField lanes_of(const Field& field, const LaneUnits& units) {
  const auto same_range = [](const Variable& a, const Variable& b) {
    return a.period == b.period && a.lower == b.lower && a.span() == b.span();
  };
  const auto* both = field.target<FieldWithLanes>();
  return both != nullptr && std::ranges::equal(both->space, units.space, same_range) ? both->in_lanes(units)
                                                                                     : LaneField();
}

}  // namespace sdgle
