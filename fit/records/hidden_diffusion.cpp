#include "fit/records/hidden_diffusion.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/linear_algebra.hpp"

namespace sdgle {
namespace {

constexpr int kHiddenCells = HiddenDiffusion::kCells;
constexpr float kNegligibleChance = 1e-9F;
// The CV's variance within its cell. A little over 1/12 keeps the cells' Gaussians from making a comb.
constexpr double kWithinCell = 0.2;

}  // namespace

// With these rates between neighbours, exp(−U) is stationary.
Eigen::MatrixXd HiddenDiffusion::propagator() const {
  Eigen::MatrixXd rates = Eigen::MatrixXd::Zero(kCells, kCells);
  for (Eigen::Index cell = 0; cell + 1 < kCells; ++cell) {
    const double factor = std::exp(std::clamp(energies[cell] - energies[cell + 1], -16.0, 16.0) / 2);
    rates(cell + 1, cell) = diffusion * factor;
    rates(cell, cell + 1) = diffusion / factor;
  }
  rates.diagonal() -= rates.colwise().sum().eval();
  return matrix_exponential(rates).cwiseMax(0);
}

RecordFilter::RecordFilter(std::span<const HiddenDiffusion> models)
    : moves_(kHiddenCells * kHiddenCells), equilibrium_(kHiddenCells) {
  Eigen::MatrixXd moves;
  for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
    const HiddenDiffusion& model = models[std::min(lane, models.size() - 1)];
    if (lane < models.size()) moves = model.propagator();
    // Smaller numbers would give subnormal products, which are slow.
    for (Eigen::Index e = 0; e < moves.size(); ++e)
      moves_[e][lane] = moves(e) > 1e-20 ? static_cast<float>(moves(e)) : 0;
    const Eigen::ArrayXd weights = (model.energies.minCoeff() - model.energies).max(-40).exp();
    for (int cell = 0; cell < kHiddenCells; ++cell)
      equilibrium_[cell][lane] = static_cast<float>(weights[cell] / weights.sum());
    const Instrument& instrument = model.instrument;
    const double kept = instrument.time > 0.05 ? std::exp(-1 / instrument.time) : 0;
    kept_[lane] = static_cast<float>(kept);
    kick_[lane] =
        static_cast<float>(std::pow(instrument.jitter, 2) * (1 - kept * kept) + kWithinCell * std::pow(1 - kept, 2));
    noise_[lane] = static_cast<float>(instrument.noise * instrument.noise);
    offset_[lane] = static_cast<float>(model.offset);
  }
  for (int from = 0; from < kHiddenCells; ++from) {
    auto& [first, last] = reach_.emplace_back(from, from);
    for (int to = 0; to < kHiddenCells; ++to) {
      if (moves_[from * kHiddenCells + to].maxCoeff() < 1e-6F) continue;
      first = std::min(first, to);
      last = std::max(last, to);
    }
  }
}

Eigen::ArrayXXd RecordFilter::log_likelihoods(const Eigen::ArrayXXf& records, Eigen::ArrayXXf* chances) const {
  constexpr float kOutlier = 1e-8F;  // the density of a frame that nothing explains
  const auto frames = static_cast<std::size_t>(records.cols());
  const auto seen_at = [&](std::size_t frame) -> PointLanes {
    return (records.rows() == 1 ? PointLanes(PointLanes::Constant(records(frame))) : PointLanes(records.col(frame))) -
           offset_;
  };
  // A chance, and its products with the first two moments of the probe, which are taken from the last frame.
  using Moments = std::array<PointLanes, 3>;
  std::array<Moments, kHiddenCells> now;
  std::array<Moments, kHiddenCells> next;
  PointLanes origin = seen_at(0);
  for (int cell = 0; cell < kHiddenCells; ++cell) {
    const PointLanes lag = static_cast<float>(cell) - origin;
    now[cell] = {equilibrium_[cell], equilibrium_[cell] * lag, equilibrium_[cell] * (lag.square() + 100)};
  }
  Eigen::ArrayXXd found =
      Eigen::ArrayXXd::Zero(kPointsAtOnce, static_cast<Eigen::Index>((frames + kBlockFrames - 1) / kBlockFrames));
  if (chances != nullptr) chances->setZero(kHiddenCells, records.cols());
  PointLanes scale = PointLanes::Ones();
  std::pair<int, int> alive{0, kHiddenCells - 1};
  for (std::size_t frame = 0; frame < frames; ++frame) {
    const std::pair<int, int> reached{std::min(reach_[alive.first].first, alive.first),
                                      std::max(reach_[alive.second].second, alive.second)};
    for (Moments& moments : next) moments.fill(PointLanes::Zero());
    std::pair<int, int> touched = reached;
    for (int from = alive.first; from <= alive.second; ++from) {
      const Moments source{scale * now[from][0], scale * now[from][1], scale * now[from][2]};
      if (source[0].maxCoeff() < kNegligibleChance) continue;
      touched = {std::min(touched.first, reach_[from].first), std::max(touched.second, reach_[from].second)};
      for (int to = reach_[from].first; to <= reach_[from].second; ++to) {
        const PointLanes& move = moves_[from * kHiddenCells + to];
        for (std::size_t k = 0; k < 3; ++k) next[to][k] += move * source[k];
      }
    }
    const PointLanes seen = seen_at(frame);
    PointLanes total = PointLanes::Zero();
    for (int cell = touched.first; cell <= touched.second; ++cell) {
      const PointLanes chance = next[cell][0] + 1e-16F;
      const PointLanes inverse = chance.inverse();
      const PointLanes before = next[cell][1] * inverse;
      const PointLanes variance = kept_.square() * (next[cell][2] * inverse - before.square()).max(0) + kick_;
      const PointLanes miss = kept_ * (before + origin - static_cast<float>(cell)) + static_cast<float>(cell) - seen;
      const PointLanes precision = (variance + noise_).inverse();
      const PointLanes weight =
          chance * ((-0.5F * miss.square() * precision).max(-30).exp() * precision.sqrt() + kOutlier);
      const PointLanes mean = miss * noise_ * precision;
      now[cell] = {weight, weight * mean, weight * (mean.square() + variance * noise_ * precision)};
      total += weight;
    }
    alive = touched;
    origin = seen;
    scale = total.inverse();
    found.col(static_cast<Eigen::Index>(frame / kBlockFrames)) += total.log().cast<double>();
    for (int cell = alive.first; chances != nullptr && cell <= alive.second; ++cell)
      (*chances)(cell, static_cast<Eigen::Index>(frame)) = scale[0] * now[cell][0][0];
  }
  return found;
}

// Backwards, each frame's chances are weighted by how much the later frames favour where they lead.
std::vector<float> inferred_path(const HiddenDiffusion& model, std::span<const float> record) {
  Eigen::ArrayXXf chances;
  static_cast<void>(
      RecordFilter({&model, 1}).log_likelihoods(Eigen::ArrayXXf::Map(record.data(), 1, std::ssize(record)), &chances));
  const Eigen::MatrixXd moves = model.propagator();
  const Eigen::ArrayXd places = Eigen::ArrayXd::LinSpaced(kHiddenCells, 0, kHiddenCells - 1);
  std::vector<float> path(record.size());
  Eigen::ArrayXd later = chances.rightCols(1).cast<double>();
  for (Eigen::Index frame = chances.cols() - 1; frame >= 0; --frame) {
    const Eigen::VectorXd own = chances.col(frame).cast<double>();
    const Eigen::VectorXd favour = later / ((moves * own).array() + 1e-30);
    later = own.array() * (moves.transpose() * favour).array() + 1e-60;
    later /= later.sum();
    path[frame] = static_cast<float>((later * places).sum());
  }
  return path;
}

}  // namespace sdgle
