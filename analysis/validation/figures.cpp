#include "analysis/validation/figures.hpp"

#include <fmt/format.h>

#include "analysis/report/text.hpp"

namespace sdgle {

std::vector<Source> sources_of(const Validation& validation) {
  std::vector<Source> sources{{"MD", &validation.reference, 0}};
  for (const Assessment& model : validation.models)
    sources.push_back({model.candidate.name, &model.measurements, sources.size()});
  return sources;
}

std::string time_label(const Validation& validation, std::string_view quantity) {
  return with_unit(quantity, validation.models.front().candidate.time_unit);
}

std::string variable_label(const Validation& validation, std::size_t cv) {
  const Variable& variable = validation.plan.centring.space[cv];
  return with_unit(variable.name, variable.unit);
}

std::string condition_label(const Validation& validation, std::size_t condition) {
  const Region& region = validation.plan.conditions[condition];
  if (region.is_box()) return region_text(validation.plan.centring.space, region);
  if (region.centre.size() > 1) return point_text(region.centre);
  return fmt::format("{} = {} ± {}", validation.plan.centring.space[0].name, point_text(region.centre),
                     rounded(region.radius[0]));
}

}  // namespace sdgle
