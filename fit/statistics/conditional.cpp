#include "fit/statistics/conditional.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "core/error.hpp"
#include "core/hamiltonian.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "simulation/integrator/outside_forces.hpp"

namespace sdgle {
namespace {

// Blocks are dealt to the folds in turn. Each fold has its own sums, so their order is that of the data.
constexpr std::size_t kFolds = 8;
constexpr std::size_t kLongestBlock = 16384;  // origins; their signals fit the second-level cache
// The sums of a tile fill three quarters of the vector registers.
#ifdef __AVX512F__
constexpr std::size_t kSumsInTile = 384;
#else
constexpr std::size_t kSumsInTile = 96;
#endif

struct OriginBlock {
  const Segment* segment;
  std::size_t first;  // in strides
  std::size_t origins;
};

std::vector<OriginBlock> cut_into_blocks(const Trajectories& data, const CorrelationOptions& options) {
  const auto origins_of = [&](const Segment& segment) {
    const std::size_t frames = (segment.frames + options.stride - 1) / options.stride;
    return frames >= options.lags ? frames - options.lags + 1 : 0;
  };
  std::size_t total = 0;
  for (const Segment& segment : data.segments) total += origins_of(segment);
  if (total == 0) fail("too few frames: no segment is as long as the {} lags to be fitted", options.lags);
  const std::size_t length = std::clamp<std::size_t>(total / (2 * kFolds), 1, kLongestBlock);
  std::vector<OriginBlock> blocks;
  for (const Segment& segment : data.segments) {
    const std::size_t origins = origins_of(segment);
    const std::size_t count = (origins + length - 1) / length;
    for (std::size_t k = 0; k < count; ++k) {
      blocks.push_back({&segment, k * origins / count, (k + 1) * origins / count - k * origins / count});
    }
  }
  return blocks;
}

// sums[j][lag] += Σ signal[origin + lag] · velocities[j][origin], for one tile of lags that stays in registers.
template <std::size_t Columns, std::size_t Sums>
void add_lag_tile(const float* signal, const float* velocities, std::size_t velocity_stride,
                  std::span<const std::uint32_t> origins, double* sums, std::size_t lags, std::size_t count) {
  constexpr std::size_t kLagTile = Sums / Columns;
  using Register = Eigen::Array<float, kSumsInTile / 12, 1>;
  constexpr std::size_t kWidth = Register::SizeAtCompileTime;
  constexpr std::size_t kTileVectors = kLagTile / kWidth;
  Register tile[Columns][kTileVectors];
  for (auto& column : tile) std::fill_n(column, kTileVectors, Register::Zero());
  for (const std::uint32_t origin : origins) {
    float speeds[Columns];
    for (std::size_t j = 0; j < Columns; ++j) speeds[j] = velocities[j * velocity_stride + origin];
#pragma GCC unroll 24
    for (std::size_t part = 0; part < kTileVectors; ++part) {
      const Register later = Register::Map(signal + origin + part * kWidth);
      for (std::size_t j = 0; j < Columns; ++j) tile[j][part] += later * speeds[j];
    }
  }
  for (std::size_t j = 0; j < Columns; ++j) {
    float values[kLagTile];
    for (std::size_t part = 0; part < kTileVectors; ++part) {
      Register::Map(values + part * kWidth) = tile[j][part];
    }
    for (std::size_t lag = 0; lag < count; ++lag) sums[j * lags + lag] += values[lag];
  }
}

// The signals of one block, in the Hamiltonian's units.
class BlockSignals {
 public:
  BlockSignals(const Hamiltonian& hamiltonian, const Anchors& anchors, std::size_t m, std::size_t lags)
      : hamiltonian_(hamiltonian),
        anchors_(anchors),
        m_(m),
        row_(kLongestBlock + lags + kSumsInTile),
        terms_(m),
        lanes_(3 * m, PointLanes::Zero()),
        positions_(m * row_),
        signals_(Correlations::kSignals * m * row_),
        owners_(row_),
        sorted_(kLongestBlock),
        ends_(anchors.size() + 1) {}

  void load(const OriginBlock& block, const Dynamics& dynamics, const CorrelationOptions& options, double spacing) {
    origins_ = block.origins;
    frames_ = origins_ + options.lags - 1;
    PointLanes* x = lanes_.data();
    PointLanes* p = x + m_;
    PointLanes* pull = p + m_;
    OutsideForces bias(dynamics.space, dynamics.kT, {&block.segment->bias, 1});
    for (std::size_t first = 0; first < frames_; first += kPointsAtOnce) {
      for (std::size_t cv = 0; cv < m_; ++cv) {
        const float* q = &block.segment->q(cv)[(block.first + first) * options.stride];
        const float* v = &block.segment->v(cv)[(block.first + first) * options.stride];
        if (options.stride == 1 && first + kPointsAtOnce <= frames_) {
          x[cv] = PointLanes::Map(q);
          p[cv] = PointLanes::Map(v);
        } else {
          for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
            const std::size_t frame = std::min(lane, frames_ - 1 - first) * options.stride;
            x[cv][lane] = q[frame];
            p[cv][lane] = v[frame];
          }
        }
        Eigen::Map<PointLanes>(positions_.data() + cv * row_ + first) = x[cv];
        x[cv] = (x[cv] - static_cast<float>(hamiltonian_.origin(cv))) * static_cast<float>(1 / hamiltonian_.length(cv));
        p[cv] *= static_cast<float>(spacing / hamiltonian_.length(cv));
        store(Correlations::kVelocity, cv, first, p[cv]);
      }
      hamiltonian_.evaluate(x, Hamiltonian::Wanted::kEverything, terms_);
      bias.evaluate(x, 0, pull);
      terms_.factor();
      terms_.velocity_to_momentum(p);
      for (std::size_t cv = 0; cv < m_; ++cv) {
        store(Correlations::kMomentum, cv, first, p[cv]);
        store(Correlations::kForce, cv, first, terms_.force(cv, p) + pull[cv]);
      }
    }
    anchors_.assign(positions_.data(), row_, std::span(owners_).first(frames_));
  }

  // Velocities and momenta change sign; the force, even in p, does not.
  void reverse_time() {
    std::reverse(owners_.data(), owners_.data() + frames_);
    for (std::size_t row = 0; row < Correlations::kSignals * m_; ++row) {
      Eigen::Map<Eigen::ArrayXf> series(&signals_[row * row_], static_cast<Eigen::Index>(frames_));
      std::reverse(series.data(), series.data() + frames_);
      if (row / m_ != Correlations::kForce) series = -series;
    }
  }

  // In stretches whose signal fits the first-level cache, as far as each anchor then still has many origins.
  void add_to(Correlations& result) {
    const std::size_t stretch = std::max<std::size_t>(4096, 80 * anchors_.size());
    for (std::size_t first = 0; first < origins_; first += stretch) {
      sort_origins(first, std::min(first + stretch, origins_));
      for (std::size_t row = 0; row < Correlations::kSignals * m_; ++row) {
        for (std::size_t anchor = 0; anchor < anchors_.size(); ++anchor) add_lags(anchor, row, result);
      }
      for (std::size_t anchor = 0; anchor < anchors_.size(); ++anchor) {
        const std::span origins = origins_of(anchor);
        result.origins[anchor] += static_cast<double>(origins.size());
        if (!origins.empty() && !result.taps.empty()) add_history(anchor, origins, result);
      }
    }
  }

 private:
  void store(std::size_t signal, std::size_t cv, std::size_t first, const PointLanes& values) {
    Eigen::Map<PointLanes>(signals_.data() + (signal * m_ + cv) * row_ + first) = values;
  }

  void sort_origins(std::uint32_t first, std::uint32_t end) {
    std::uint32_t* ends = ends_.data();
    const std::int32_t* owners = owners_.data();
    std::fill(ends_.begin(), ends_.end(), 0);
    for (std::uint32_t origin = first; origin < end; ++origin) ++ends[owners[origin] + 1];
    std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
    for (std::uint32_t origin = first; origin < end; ++origin) sorted_[ends[owners[origin]]++] = origin;
  }

  [[nodiscard]] std::span<const std::uint32_t> origins_of(std::size_t anchor) const {
    return {sorted_.data() + (anchor == 0 ? 0 : ends_[anchor - 1]), sorted_.data() + ends_[anchor]};
  }

  void add_lags(std::size_t anchor, std::size_t row, Correlations& result) const {
    const std::span origins = origins_of(anchor);
    for (std::size_t j = 0; j < m_ && !origins.empty(); j += 2) {
      const std::size_t tile = j + 1 < m_ ? kSumsInTile / 2 : kSumsInTile;
      double* sums = &result.sums[result.index(anchor, row / m_, row % m_, j)];
      for (std::size_t lag = 0; lag < result.lags; lag += tile) {
        constexpr std::size_t kShort = kSumsInTile * 2 / 3;
        const bool is_short = 3 * (result.lags - lag) <= 2 * tile;
        const auto add = j + 1 < m_ ? (is_short ? add_lag_tile<2, kShort> : add_lag_tile<2, kSumsInTile>)
                                    : (is_short ? add_lag_tile<1, kShort> : add_lag_tile<1, kSumsInTile>);
        add(&signals_[row * row_ + lag], &signals_[j * row_], row_, origins, sums + lag, result.lags,
            std::min(tile, result.lags - lag));
      }
    }
  }

  // Neighbouring origins tell almost the same, so one in eight serves.
  void add_history(std::size_t anchor, std::span<const std::uint32_t> origins, Correlations& result) {
    const auto size = static_cast<Eigen::Index>(result.taps.size() * m_);
    history_.resize(size, kLongestBlock / 8);
    Eigen::Index used = 0;
    for (const std::uint32_t origin : origins) {
      if (origin % 8 != 0) continue;
      for (Eigen::Index e = 0; e < size; ++e) {
        history_(e, used) = signals_[(Correlations::kMomentum * m_ + e % m_) * row_ + origin + result.taps[e / m_]];
      }
      ++used;
    }
    result.history_origins[anchor] += static_cast<double>(used);
    Eigen::Map<Eigen::MatrixXd>(&result.history_sums[anchor * size * size], size, size).noalias() +=
        history_.leftCols(used) * history_.leftCols(used).transpose();
  }

  const Hamiltonian& hamiltonian_;
  const Anchors& anchors_;
  std::size_t m_;
  std::size_t row_;
  std::size_t origins_ = 0;
  std::size_t frames_ = 0;
  Hamiltonian::Terms terms_;
  std::vector<PointLanes> lanes_;
  std::vector<float> positions_;
  std::vector<float> signals_;
  std::vector<std::int32_t> owners_;
  std::vector<std::uint32_t> sorted_;
  std::vector<std::uint32_t> ends_;
  Eigen::MatrixXd history_;
};

void restore_units(Correlations& result, const Dynamics& dynamics) {
  const std::size_t m = result.variables;
  const auto unit = [&](std::size_t signal, std::size_t cv) {
    const double speed = dynamics.space[cv].span() / result.spacing;
    return std::array{speed, dynamics.kT / speed, dynamics.kT / dynamics.space[cv].span()}[signal];
  };
  for (std::size_t series = 0; series < result.sums.size() / result.lags; ++series) {
    Eigen::Map<Eigen::ArrayXd>(&result.sums[series * result.lags], static_cast<Eigen::Index>(result.lags)) *=
        unit(series / (m * m) % Correlations::kSignals, series / m % m) * unit(Correlations::kVelocity, series % m);
  }
  for (std::size_t e = 0; e < result.history_sums.size(); ++e) {
    result.history_sums[e] *=
        unit(Correlations::kMomentum, e % m) * unit(Correlations::kMomentum, e / (result.taps.size() * m) % m);
  }
}

}  // namespace

SplitCorrelations conditional_correlations(const Trajectories& data, const Dynamics& dynamics, const Anchors& anchors,
                                           const CorrelationOptions& options) {
  const std::size_t m = data.space.size();
  if (options.stride == 0 || options.lags == 0 ||
      std::any_of(options.taps.begin(), options.taps.end(), [&](std::size_t tap) { return tap >= options.lags; })) {
    fail("correlations need a stride and lags above 0, and taps within the lags");
  }
  const std::vector<OriginBlock> blocks = cut_into_blocks(data, options);
  const std::size_t history = options.taps.size() * m;
  Correlations empty{.variables = m,
                     .lags = options.lags,
                     .spacing = data.dt * static_cast<double>(options.stride),
                     .centres = anchors.centres(),
                     .origins = std::vector<double>(anchors.size()),
                     .taps = options.taps,
                     .history_origins = std::vector<double>(anchors.size()),
                     .history_sums = std::vector<double>(anchors.size() * history * history)};
  empty.sums.resize(empty.index(anchors.size(), 0, 0, 0));
  const Hamiltonian hamiltonian(dynamics, empty.spacing);

  std::vector<Correlations> folds(kFolds);
  Progress progress("measuring correlations", blocks.size());
  parallel_for(kFolds, [&](std::size_t fold) {
    folds[fold] = empty;
    BlockSignals signals(hamiltonian, anchors, m, options.lags);
    for (std::size_t block = fold; block < blocks.size(); block += kFolds) {
      signals.load(blocks[block], dynamics, options, empty.spacing);
      signals.add_to(folds[fold]);
      if (options.both_directions) {
        signals.reverse_time();
        signals.add_to(folds[fold]);
      }
      progress.advance();
    }
  });
  SplitCorrelations result{empty, empty};
  for (std::size_t fold = 0; fold < kFolds; ++fold)
    (fold < kFolds * 3 / 4 ? result.training : result.held_out) += folds[fold];
  restore_units(result.training, dynamics);
  restore_units(result.held_out, dynamics);
  return result;
}

}  // namespace sdgle
