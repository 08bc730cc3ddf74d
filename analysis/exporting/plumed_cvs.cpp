// Learned CVs as actions that every build of PLUMED has: COMBINE for the sums, and CUSTOM for the rest.
#include <algorithm>
#include <numbers>

#include <fmt/ranges.h>

#include "analysis/exporting/formats.hpp"
#include "core/error.hpp"
#include "files/headers.hpp"

namespace sdgle {
namespace {

class PlumedActions {
 public:
  using Labels = std::vector<std::string>;

  std::string custom(const std::string& argument, const std::string& formula, std::string label = "") {
    if (label.empty()) label = fmt::format("sdgle{}", ++count_);
    text += fmt::format("{}: CUSTOM ARG={} FUNC={} PERIODIC=NO\n", label, argument, formula);
    return label;
  }

  std::string combine(const Labels& arguments, std::span<const double> coefficients) {
    std::string label = fmt::format("sdgle{}", ++count_);
    text += fmt::format("{}: COMBINE ARG={} COEFFICIENTS={:.9g} PERIODIC=NO\n", label, fmt::join(arguments, ","),
                        fmt::join(coefficients, ","));
    return label;
  }

  // One sum for each column of a matrix that has a row for each argument.
  Labels product(const Labels& arguments, std::span<const double> matrix) {
    Labels sums(matrix.size() / arguments.size());
    for (std::size_t k = 0; k < sums.size(); ++k)
      sums[k] = combine(arguments, matrix.subspan(k * arguments.size(), arguments.size()));
    return sums;
  }

  std::string text;

 private:
  std::size_t count_ = 0;
};

}  // namespace

Exported as_plumed_cvs(const Model& model) {
  const CvMap& map = model.cv_map;
  if (map.empty())
    fail<UsageError>("this model's CVs are columns of its data, and were not learned: fit with --learn-cvs");
  PlumedActions actions;
  PlumedActions::Labels features;
  PlumedActions::Labels inputs;
  for (const Variable& feature : map.features) {
    features.push_back(plumed_name(feature.name));
    const double turn = feature.periodic() ? 2 * std::numbers::pi / feature.period : 0;
    for (const std::string& value :
         feature.periodic() ? std::vector{fmt::format("cos({:.12g}*x)", turn), fmt::format("sin({:.12g}*x)", turn)}
                            : std::vector<std::string>{"x"}) {
      const std::size_t k = inputs.size();
      inputs.push_back(
          actions.custom(features.back(), fmt::format("({}{:+.12g})/{:.12g}", value, -map.means[k], map.scales[k])));
    }
  }
  const PlumedActions::Labels linear = actions.product(inputs, map.linear);
  PlumedActions::Labels layer = actions.product(inputs, map.reduction);
  std::span<const double> weights = map.network.weights;
  for (std::size_t depth = 1; depth < map.network.widths.size(); ++depth) {
    const auto width = static_cast<std::size_t>(map.network.widths[depth]);
    const std::span<const double> biases = weights.subspan(layer.size() * width);
    layer = actions.product(layer, weights.first(layer.size() * width));
    const char* const bend = depth + 1 < map.network.widths.size() ? "tanh" : "";
    for (std::size_t k = 0; k < width; ++k)
      layer[k] = actions.custom(layer[k], fmt::format("{}(x{:+.9g})", bend, biases[k]));
    weights = biases.subspan(width);
  }
  PlumedActions::Labels cvs(map.size());
  for (std::size_t cv = 0; cv < cvs.size(); ++cv) {
    const std::string plain =
        layer.empty() ? linear[cv] : actions.combine({linear[cv], layer[cv]}, std::vector{1.0, 1.0});
    const Stretching stretching = map.stretchings.empty() ? Stretching() : map.stretchings[cv];
    std::string formula = fmt::format("{:.9g}*x", stretching.slope);
    for (std::size_t k = 0; k < stretching.centres.size(); ++k)
      formula += fmt::format("{:+.9g}*tanh((x{:+.9g})/{:.9g})", stretching.heights[k], -stretching.centres[k],
                             stretching.width);
    cvs[cv] = actions.custom(plain, formula, plumed_name(model.space[cv].name));
  }
  const std::string head = fmt::format(
      "# CVs that sdgle learned: {}. Above this file, define these features, in the units of the fit's data:\n# {}\n",
      fmt::join(cvs, ", "), fmt::join(features, " "));
  return {
      head + actions.text,
      fmt::format("In plumed.dat, define the {} features that its second line names, then INCLUDE this file. Print or "
                  "bias {}; --format plumed gives the free energy along them.",
                  features.size(), fmt::join(cvs, ","))};
}

}  // namespace sdgle
