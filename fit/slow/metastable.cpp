#include "fit/slow/metastable.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/error.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

// Each state that is too small or not crisp joins the one with which it exchanges most. Empty if under two are left.
Eigen::MatrixXd without_weak_states(const slow::MarkovChain& chain, const Eigen::MatrixXd& memberships) {
  const double least_share = std::min(tuning::slow::kLeastStateFrames / static_cast<double>(chain.cells.size()), 0.02);
  const Eigen::ArrayXd crispness = crispness_of(chain, memberships);
  std::vector<Eigen::Index> strong;
  for (Eigen::Index state = 0; state < memberships.cols(); ++state) {
    const double core = chain.weights.dot((memberships.col(state).array() > 0.5).cast<double>().matrix());
    if (core >= least_share && crispness[state] >= tuning::slow::kCrisp) strong.push_back(state);
  }
  if (strong.size() < 2) return {};
  Eigen::MatrixXd merged = memberships(Eigen::all, strong);
  const Eigen::MatrixXd exchange = Eigen::MatrixXd(merged.transpose()) * Eigen::MatrixXd(chain.joint * memberships);
  for (Eigen::Index state = 0; state < memberships.cols(); ++state) {
    Eigen::Index host = 0;
    exchange.col(state).maxCoeff(&host);
    if (std::ranges::count(strong, state) == 0) merged.col(host) += memberships.col(state);
  }
  return merged;
}

// First the times of the processes that run between the states, then the others.
std::vector<double> times_in_order(const slow::MarkovChain& chain, const Eigen::MatrixXd& memberships) {
  const Eigen::VectorXd explained = explained_by(chain, memberships);
  std::vector<Eigen::Index> order(chain.times.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Eigen::Index process) { return explained[process]; });
  std::sort(order.begin() + memberships.cols() - 1, order.end());
  std::vector<double> times(order.size());
  std::ranges::transform(order, times.begin(), [&](Eigen::Index process) { return chain.times[process]; });
  std::sort(times.begin(), times.begin() + memberships.cols() - 1, std::greater());
  return times;
}

// The memberships of the most states whose processes stand clear of the next few. Where many processes are about as
// slow and no gap shows, they are all taken. Empty if nothing is metastable.
Eigen::MatrixXd metastable_memberships(const slow::MarkovChain& chain) {
  const std::vector<double>& times = chain.times;
  Eigen::MatrixXd found;
  std::size_t crowd = 0;
  double fastest = HUGE_VAL;
  for (std::size_t count = 2; count <= std::min(tuning::slow::kMostStates, times.size() + 1); ++count) {
    fastest = std::min(fastest, times[count - 2]);
    if (fastest < tuning::slow::kLeastFrames) break;
    if (times[count - 2] > times[0] / 2) crowd = count;
    double next = 0;
    for (std::size_t k = count - 1; k < std::min(count + 2, times.size()); ++k) {
      if (k + 1 == count || chain.eigenvalues[static_cast<Eigen::Index>(k)] > 0.5) next = std::max(next, times[k]);
    }
    if (fastest < tuning::slow::kGap * next) continue;
    const Eigen::MatrixXd memberships = memberships_of(chain, count);
    if (crispness_of(chain, memberships).minCoeff() < tuning::slow::kCrisp) continue;
    Eigen::MatrixXd strong = without_weak_states(chain, memberships);
    if (strong.cols() <= found.cols()) continue;
    const std::vector<double> left = times_in_order(chain, strong);
    const auto states = static_cast<std::size_t>(strong.cols());
    if (states == count || left[states - 2] >= tuning::slow::kGap * left[states - 1]) found = std::move(strong);
  }
  if (crowd < 4 || std::cmp_greater_equal(found.cols(), crowd)) return found;
  Eigen::MatrixXd of_crowd = without_weak_states(chain, memberships_of(chain, crowd));
  // Of the many parts of one wide well, one or two may look crisp by chance.
  const auto strong = static_cast<std::size_t>(of_crowd.cols());
  return 2 * strong > crowd && of_crowd.cols() > found.cols() ? of_crowd : found;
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
  if (search.count > chain.times.size() + 1)
    fail("the data has too few distinct frames for {} states: ask for fewer", search.count);
  const Eigen::MatrixXd unordered =
      search.count > 0 ? memberships_of(chain, search.count) : metastable_memberships(chain);
  found.count = static_cast<std::size_t>(unordered.cols());
  if (found.count == 0) {
    found.labels.assign(features.frames(), -1);
    return found;
  }
  const Eigen::MatrixXd memberships = by_population(chain, unordered);
  found.times = times_in_order(chain, memberships);
  found.crispness = search.count > 0 ? crispness_of(chain, memberships).minCoeff() : 1;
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
