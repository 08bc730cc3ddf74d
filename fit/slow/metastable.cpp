#include "fit/slow/metastable.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/error.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

// The most states that are all crisp, and whose processes stand clear of the next.
std::size_t count_of_states(const slow::MarkovChain& chain) {
  const std::vector<double>& times = chain.times;
  std::size_t found = 0;
  double fastest = HUGE_VAL;
  for (std::size_t count = 2; count <= std::min(tuning::slow::kMostStates, times.size() + 1); ++count) {
    fastest = std::min(fastest, times[count - 2]);
    if (fastest < tuning::slow::kLeastFrames) break;
    if (count <= times.size() && fastest < tuning::slow::kGap * times[count - 1]) continue;
    const Eigen::MatrixXd memberships = memberships_of(chain, count);
    const double least_share =
        std::min(tuning::slow::kLeastStateFrames / static_cast<double>(chain.cells.size()), 0.02);
    if ((chain.weights.transpose() * memberships).minCoeff() < least_share) continue;
    if (crispness_of(chain, memberships) >= tuning::slow::kCrisp) found = count;
  }
  return found;
}

// The most populated first.
Eigen::MatrixXd by_population(const slow::MarkovChain& chain, const Eigen::MatrixXd& memberships) {
  const Eigen::VectorXd shares = memberships.transpose() * chain.weights;
  std::vector<Eigen::Index> order(shares.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Eigen::Index state) { return shares[state]; });
  return memberships(Eigen::all, order);
}

// Noise throws single frames into another state's core, and each would count as a visit. So the frames within `reach`
// have a say: a frame is in a core if they all are on average, or if it is itself and most of them agree.
std::vector<std::int32_t> labels_of_cores(const slow::MarkovChain& chain, const std::vector<std::size_t>& lengths,
                                          const Eigen::MatrixXd& memberships, std::size_t reach) {
  const Eigen::MatrixXd of_cells = memberships.transpose();
  std::vector<std::int32_t> labels;
  labels.reserve(chain.cells.size());
  for (const std::size_t length : lengths) {
    const std::int32_t* cells = &chain.cells[labels.size()];
    Eigen::VectorXd sums = Eigen::VectorXd::Zero(of_cells.rows());
    for (std::size_t frame = 0, first = 0, end = 0; frame < length; ++frame) {
      for (; end < std::min(length, frame + reach + 1); ++end) sums += of_cells.col(cells[end]);
      for (; first + reach < frame; ++first) sums -= of_cells.col(cells[first]);
      std::int32_t state = 0;
      const double around = sums.maxCoeff(&state) / static_cast<double>(end - first);
      const bool is_core = around > (of_cells(state, cells[frame]) > tuning::slow::kCore ? 0.6 : tuning::slow::kCore);
      labels.push_back(is_core ? state : -1);
    }
  }
  for (std::int32_t state = 0; state < of_cells.rows(); ++state) {
    if (std::ranges::find(labels, state) == labels.end()) return {};
  }
  return labels;
}

}  // namespace

bool Metastability::has_slow_process() const { return !times.empty() && times[0] >= tuning::slow::kLeastFrames; }

Metastability find_metastability(const Features& features, const StateSearch& search) {
  const std::size_t processes = std::clamp<std::size_t>(search.count, 1, tuning::slow::kMostComponents + 1) - 1;
  Metastability found{slow::linear_cvs(features, std::max(search.least_cvs, processes))};
  found.map = found.linear.map;
  if (search.network_steps > 0 && found.map.size() < found.map.inputs())
    found.trial = try_network(features, found.linear, search.network_steps, search.seed, found.map);
  found.coordinates = slow::coordinates_of(features, found.map);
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
  const Eigen::MatrixXd memberships = by_population(chain, memberships_of(chain, found.count));
  found.crispness = crispness_of(chain, memberships);
  const double reach =
      std::min(found.times[found.count - 2] * tuning::slow::kReach, static_cast<double>(found.linear.lag));
  found.labels = labels_of_cores(chain, found.coordinates.lengths, memberships, static_cast<std::size_t>(reach));
  if (found.labels.empty()) found.labels = labels_of_cores(chain, found.coordinates.lengths, memberships, 0);
  if (found.labels.empty())
    fail("the data does not part into {} states, as one has no frame: ask for fewer", found.count);
  return found;
}

std::string state_name(std::size_t index) { return {static_cast<char>('A' + index)}; }

}  // namespace sdgle
