#include "fit/slow/metastable.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include <fmt/ranges.h>

#include "core/error.hpp"
#include "fit/slow/constants.hpp"

namespace sdgle {
namespace {

// The most states that are all crisp, and whose processes stand clear of the next.
std::size_t count_of_states(const slow::MarkovChain& chain) {
  const std::vector<double>& times = chain.times;
  std::size_t found = 0;
  double fastest = HUGE_VAL;
  if (getenv("DBG")) fmt::print(stderr, "times {:.4g}\n", fmt::join(times, " "));
  for (std::size_t count = 2; count <= std::min(tuning::slow::kMostStates, times.size() + 1); ++count) {
    fastest = std::min(fastest, times[count - 2]);
    if (fastest < tuning::slow::kLeastFrames) break;
    if (getenv("DBG")) fmt::print(stderr, "n {} crisp {:.3f} minpop {:.4f}\n", count, crispness_of(chain, memberships_of(chain, count)), (chain.weights.transpose()*memberships_of(chain, count)).minCoeff());
    if (count <= times.size() && fastest < tuning::slow::kGap * times[count - 1]) continue;
    if (crispness_of(chain, memberships_of(chain, count)) >= tuning::slow::kCrisp) found = count;
  }
  return found;
}

std::vector<std::int32_t> labels_of_cores(const slow::MarkovChain& chain, const Eigen::MatrixXd& memberships) {
  const Eigen::VectorXd shares = memberships.transpose() * chain.weights;
  std::vector<Eigen::Index> order(shares.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Eigen::Index state) { return shares[state]; });
  std::vector<std::int32_t> of_cells(memberships.rows(), -1);
  for (std::int32_t label = 0; label < std::ssize(order); ++label) {
    for (Eigen::Index cell = 0; cell < memberships.rows(); ++cell) {
      if (memberships(cell, order[label]) > tuning::slow::kCore && chain.weights[cell] > 0) of_cells[cell] = label;
    }
    if (std::ranges::count(of_cells, label) == 0)
      fail("the data does not part into {} states, as one of them has no frame: ask for fewer", order.size());
  }
  std::vector<std::int32_t> labels(chain.cells.size());
  std::ranges::transform(chain.cells, labels.begin(), [&](std::int32_t cell) { return of_cells[cell]; });
  return labels;
}

}  // namespace

bool Metastability::has_slow_process() const { return !times.empty() && times[0] >= tuning::slow::kLeastFrames; }

slow::Coordinates coordinates_of(const Features& features, const CvMap& map) {
  const std::size_t m = map.size();
  const std::size_t frames = features.frames();
  slow::Coordinates coordinates{m, std::vector<std::size_t>(features.runs.size()), std::vector<float>(m * frames)};
  std::ranges::transform(features.runs, coordinates.lengths.begin(), &Features::Run::frames);
  features.for_each_piece("computing the CVs", true, [&](std::size_t first, std::span<const float> values) {
    const std::vector<float> cvs = map(values);
    for (std::size_t e = 0; e < cvs.size(); ++e) {
      const std::size_t frame = first + e / m;
      coordinates.values[e % m * frames + frame] = cvs[e];
      if (std::isfinite(cvs[e])) continue;
      fail("{}: frame {} lacks a value of a feature that the CVs need", features.file_of(frame), features.row_of(frame));
    }
  });
  return coordinates;
}

Metastability find_metastability(const Features& features, const StateSearch& search) {
  const std::size_t least = std::max(search.least_cvs, std::min(search.count, tuning::slow::kMostComponents + 1) - (search.count > 0 ? 1 : 0));
  Metastability found{slow::linear_cvs(features, least)};
  found.map = found.linear.map;
  if (getenv("DBG")) fmt::print(stderr, "lag {} corr {:.3f}\n", found.linear.lag, fmt::join(found.linear.correlations, " "));
  if (search.tries_network && found.map.size() < found.map.inputs())
    found.trial = try_network(features, found.linear, found.map.size(), search.seed, found.map);
  found.coordinates = coordinates_of(features, found.map);
  const slow::MarkovChain chain(found.coordinates, found.map.size(), found.linear.lag, search.seed);
  found.times = chain.times;
  found.count = search.count > 0 ? search.count : count_of_states(chain);
  if (found.count > chain.times.size() + 1)
    fail("the data has too few distinct frames for {} states: ask for fewer", found.count);
  if (found.count == 0) {
    found.labels.assign(features.frames(), -1);
    return found;
  }
  std::sort(found.times.begin(), found.times.begin() + static_cast<std::ptrdiff_t>(found.count - 1), std::greater());
  const Eigen::MatrixXd memberships = memberships_of(chain, found.count);
  found.crispness = crispness_of(chain, memberships);
  found.labels = labels_of_cores(chain, memberships);
  return found;
}

std::string state_name(std::size_t index) { return {static_cast<char>('A' + index)}; }

}  // namespace sdgle
