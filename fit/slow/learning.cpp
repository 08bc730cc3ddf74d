#include "fit/slow/learning.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "core/error.hpp"
#include "files/table.hpp"
#include "fit/slow/boxes.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

// Fewer CVs than processes may do: one process can be the product of two others.
std::size_t fewest_cvs(const Metastability& found, std::uint64_t seed) {
  const std::size_t most =
      std::min({found.map.size(), tuning::slow::kMostCvs, std::max<std::size_t>(found.count, 2) - 1});
  const auto decays_in = [&](std::size_t cvs) -> Eigen::ArrayXd {
    const slow::MarkovChain chain(found.coordinates, cvs, found.linear.lag, seed);
    Eigen::VectorXd eigenvalues = chain.eigenvalues;
    eigenvalues.conservativeResizeLike(Eigen::VectorXd::Zero(static_cast<Eigen::Index>(found.count - 1)));
    return 1 + 1e-6 - eigenvalues.array();
  };
  for (std::size_t count = 1; count < most; ++count) {
    if ((tuning::slow::kKeptTime * decays_in(count) <= decays_in(found.map.size())).all()) return count;
  }
  return most;
}

// Processes of about the same time come out mixed. Shears turn the CVs until each transition moves as few as it can,
// which is where the sum of the absolute values of the long steps is least. Only then can each be stretched alone.
Eigen::MatrixXd along_the_transitions(const slow::Coordinates& cvs, std::size_t lag) {
  constexpr int kSweeps = 4;
  constexpr std::size_t kMostSteps = 100'000;
  const auto m = static_cast<Eigen::Index>(cvs.size);
  const auto values = Eigen::MatrixXf::Map(cvs.values.data(), static_cast<Eigen::Index>(cvs.frames()), m);
  std::vector<float> long_steps;
  Eigen::Index first = 0;
  for (const std::size_t length : cvs.lengths) {
    for (std::size_t frame = lag; frame < length && long_steps.size() < kMostSteps * cvs.size; ++frame) {
      const Eigen::Index row = first + static_cast<Eigen::Index>(frame);
      const auto step = values.row(row) - values.row(row - static_cast<Eigen::Index>(lag));
      for (Eigen::Index cv = 0; cv < m && step.squaredNorm() > 1; ++cv) long_steps.push_back(step[cv]);
    }
    first += static_cast<Eigen::Index>(length);
  }
  Eigen::Map<Eigen::MatrixXf> steps(long_steps.data(), m, std::ssize(long_steps) / m);
  Eigen::MatrixXd mixing = Eigen::MatrixXd::Identity(m, m);
  for (Eigen::Index e = 0; e < kSweeps * m * m && steps.cols() > 0; ++e) {
    const Eigen::Index own = e % m;
    const Eigen::Index other = e / m % m;
    if (own == other) continue;
    std::vector<std::pair<double, double>> ratios(steps.cols());
    for (Eigen::Index k = 0; k < steps.cols(); ++k)
      ratios[k] = {steps(own, k) / (steps(other, k) + 1e-30), std::abs(steps(other, k))};
    const double shear = std::clamp(slow::weighted_median(std::move(ratios)), -2.0, 2.0);
    steps.row(own) -= static_cast<float>(shear) * steps.row(other);
    mixing.col(own) -= shear * mixing.col(other);
  }
  return mixing;
}

// A slow CV is nearly flat in the wells and steep between them. Any rising function of it has the same rates, and
// dq = dz / (the usual step at z) is the one that moves evenly.
Stretching evening_of(const float* z, const std::vector<std::size_t>& lengths, std::size_t frames) {
  constexpr int kKnots = 64;
  const auto [lowest, highest] = std::minmax_element(z, z + frames);
  const double spacing = (*highest - *lowest) / (kKnots - 1.0);
  Eigen::ArrayXd counts = Eigen::ArrayXd::Zero(kKnots);
  Eigen::ArrayXd steps = counts;
  Eigen::ArrayXd crossings = counts;
  Eigen::ArrayXd crossing_steps = counts;  // their logarithms
  const float* run = z;
  for (const std::size_t length : lengths) {
    for (std::size_t frame = 1; frame < length; ++frame) {
      const double from = (std::min(run[frame - 1], run[frame]) - *lowest) / spacing;
      const double to = (std::max(run[frame - 1], run[frame]) - *lowest) / spacing;
      for (const double end : {from, to}) {
        ++counts[std::lround(end)];
        steps[std::lround(end)] += to - from;
      }
      for (int knot = static_cast<int>(from) + 1; knot < to && knot < kKnots; ++knot) {
        ++crossings[knot];
        crossing_steps[knot] += std::log(to - from);
      }
    }
    run += length;
  }
  // A knot with few frames leans on its neighbours.
  const Eigen::ArrayXd trust = counts / (counts + 50);
  const Eigen::ArrayXd logarithms = ((steps + 1e-3 * steps.sum() / counts.sum()) / counts.max(1)).log();
  Eigen::ArrayXd slopes(kKnots);
  for (int knot = 0; knot < kKnots; ++knot) {
    const Eigen::ArrayXd apart = Eigen::ArrayXd::LinSpaced(kKnots, -knot, kKnots - 1 - knot);
    const Eigen::ArrayXd weights = trust / (1 + apart.square()).square();
    // Ground that the frames leap over shows its step only in those leaps.
    const double leap = crossings[knot] > 0 ? std::exp(crossing_steps[knot] / crossings[knot]) : 0;
    slopes[knot] =
        1 / std::max(std::exp((weights * logarithms).sum() / weights.sum()), leap / tuning::slow::kStepsInLeap);
  }
  Stretching stretching{slopes.minCoeff(), spacing};
  // Two knots beyond each end keep the slope from falling off before it.
  for (int knot = -2; knot < kKnots + 2; ++knot) {
    stretching.centres.push_back(*lowest + knot * spacing);
    stretching.heights.push_back((slopes[std::clamp(knot, 0, kKnots - 1)] - stretching.slope) * spacing / 2);
  }
  const Eigen::ArrayXd values =
      Eigen::ArrayXd::LinSpaced(kKnots, *lowest, *highest).unaryExpr([&](double x) { return stretching(x); });
  const double mean = (counts * values).sum() / counts.sum();
  const double spread = std::sqrt((counts * (values - mean).square()).sum() / counts.sum());
  stretching.slope /= spread;
  for (double& height : stretching.heights) height /= spread;
  return stretching;
}

std::string account_of(const Features& features, const Metastability& found, const slow::NetworkTrial& trial,
                       const CvMap& map) {
  std::string text =
      fmt::format("learned {} from {}, at a lag of {}: ", files::counted(map.size(), "CV"),
                  files::counted(features.space().size(), "feature"), files::counted(found.linear.lag, "frame"));
  if (trial.before == 0) return text + "they are linear\n";
  return text +
         fmt::format(fmt::runtime(trial.kept ? "a network raised the held-out VAMP-2 score from {:.3f} to {:.3f}\n"
                                             : "they are linear, with a held-out VAMP-2 score of {:.3f}; a network "
                                               "reached only {:.3f}\n"),
                     trial.before, trial.after);
}

}  // namespace

Space learned_space(const CvMap& map) {
  Space space(map.size());
  for (std::size_t cv = 0; cv < space.size(); ++cv) space[cv].name = fmt::format("cv{}", cv + 1);
  return space;
}

Trajectories projected(const Features& features, const CvMap& map) {
  const slow::Coordinates coordinates = slow::coordinates_of(features, map);
  Trajectories data{.space = learned_space(map), .dt = features.summary.dt, .positions_alone = "the CVs were learned"};
  for (const Features::Run& run : features.runs) {
    Segment& segment = data.segments.emplace_back(map.size(), run.frames);
    for (std::size_t cv = 0; cv < map.size(); ++cv)
      std::copy_n(coordinates.series(cv) + run.first, run.frames, segment.q(cv).begin());
  }
  data.measure_ranges();
  return data;
}

LearnedCvs learn_cvs(const Features& features, std::size_t count, std::uint64_t seed, double effort) {
  const std::size_t steps =
      std::max(StateSearch().network_steps, static_cast<std::size_t>(effort * tuning::slow::kNetworkSteps));
  Metastability found = find_metastability(features, {.seed = seed, .network_steps = steps, .least_cvs = count});
  if (!found.has_slow_process()) {
    fail(
        "the features have no slow process: nothing in them lasts {:g} frames, so there is no CV to learn. Save frames "
        "more often, or give other features",
        tuning::slow::kLeastFrames);
  }
  if (count > found.map.size())
    fail<UsageError>("--learn-cvs {}: the features have only {} independent direction(s)", count, found.map.size());
  if (count == 0) count = fewest_cvs(found, seed);
  found.coordinates = {};

  const auto all = static_cast<Eigen::Index>(found.map.size());
  LearnedCvs learned{slow::mixed(found.map, Eigen::MatrixXd::Identity(all, static_cast<Eigen::Index>(count)))};
  slow::NetworkTrial trial = found.trial;
  if (count < found.map.size() && trial.before == 0)
    trial = try_network(features, found.linear, steps, seed, learned.map);
  if (count > 1)
    learned.map =
        slow::mixed(learned.map, along_the_transitions(slow::coordinates_of(features, learned.map), found.linear.lag));
  const slow::Coordinates plain = slow::coordinates_of(features, learned.map);
  for (std::size_t cv = 0; cv < count; ++cv)
    learned.map.stretchings.push_back(evening_of(plain.series(cv), plain.lengths, plain.frames()));
  learned.data = projected(features, learned.map);
  learned.states = boxes_around(learned.data, found.labels, found.count);
  learned.account = account_of(features, found, trial, learned.map);
  return learned;
}

void match_features(const CvMap& map, Features& features) {
  const std::string owner = features.summary.files.empty() ? "the data" : features.summary.files[0].name;
  const std::size_t width = features.columns.size();
  const auto positions_among = [&](const std::vector<std::string>& names) {
    std::map<std::string_view, std::size_t> position;
    for (std::size_t k = 0; k < names.size(); ++k) position.emplace(names[k], k);
    std::vector<std::size_t> found;
    for (const Variable& feature : map.features) {
      if (position.contains(feature.name)) found.push_back(position[feature.name]);
    }
    return found;
  };
  std::vector<std::size_t> kept = positions_among(features.columns);
  // An array has no names, so its width is all that shows it to be of the same features.
  const bool learned_by_position = map.columns[0].starts_with("col");
  const bool holds_all = kept.size() == map.features.size();
  if (!holds_all && width == map.columns.size() && (!features.named || learned_by_position)) {
    kept = positions_among(map.columns);
  } else if (!features.named && width != map.columns.size() &&
             (!holds_all || map.columns.back() == fmt::format("col{}", map.columns.size() - 1))) {
    fail("{} has {}, but the model's CVs were learned from {}", owner, files::counted(width, "column"),
         map.columns.size());
  } else if (!holds_all) {
    const auto lacking = std::ranges::find_if(
        map.features, [&](const Variable& feature) { return std::ranges::count(features.columns, feature.name) == 0; });
    fail("{} has no column {}, which is one of the features that the model's CVs were learned from", owner,
         lacking->name);
  }
  features.keep(kept);

  std::vector<std::string> strange;
  for (std::size_t k = 0; k < kept.size(); ++k) {
    const Variable& own = map.features[k];
    const Variable& given = features.space()[k];
    const bool far = own.periodic()
                         ? given.span() > 1.01 * own.period || (given.periodic() && given.period < 0.99 * own.period)
                         : std::max(own.lower - given.lower, given.upper - own.upper) > 2 * own.span() ||
                               given.upper < own.lower || given.lower > own.upper;
    if (far) strange.push_back(own.name);
  }
  if (strange.empty()) return;
  features.summary.doubts.push_back(
      fmt::format("{} lie far outside the ranges that the CVs were learned from, so the CVs may mean nothing: are the "
                  "units the same?",
                  files::listed(strange)));
}

}  // namespace sdgle
