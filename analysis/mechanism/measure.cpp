#include <algorithm>
#include <cmath>
#include <numeric>

#include "analysis/mechanism.hpp"
#include "analysis/rates/methods.hpp"
#include "analysis/report/text.hpp"
#include "core/error.hpp"
#include "models/support.hpp"
#include "simulation/rare/flux.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kMechanismBlocks = 32;
constexpr std::size_t kShotsInRound = 8192;
constexpr std::size_t kMostMechanismRounds = 12;
constexpr double kPathsWanted = 4000;  // for each pass, one way
constexpr std::size_t kCommittorRounds = 8;
constexpr double kShownHeight = 5;  // kT above the highest pass, up to which the committor is measured
constexpr std::size_t kDrawnPaths = 4000;
constexpr std::size_t kExamples = 5;

struct Path {
  rare::Shot shot;
  double frequency;
  std::size_t block;

  // Visits each kept point in the order of time, with the steps since the path began and those that it stands for.
  template <typename Visit>
  void walk(std::size_t m, const Visit& visit) const {
    const rare::Flight& back = shot.backwards;
    for (std::size_t k = back.points.size() / m; k-- > 1;)
      visit(&back.points[k * m], back.steps - k * back.stride, back.stride);
    const rare::Flight& on = shot.forwards;
    for (std::size_t k = 0; k < on.points.size() / m; ++k)
      visit(&on.points[k * m], back.steps + k * on.stride, on.stride);
  }
};

template <typename Number>
std::size_t cell_in_view(const Space& space, const View& view, const Number* point) {
  std::size_t cell = 0;
  for (auto axis = view.axes.rbegin(); axis != view.axes.rend(); ++axis) {
    const double at = (space[axis->cv].wrap(point[axis->cv]) - axis->lower) / axis->width();
    cell = cell * axis->bins + static_cast<std::size_t>(std::clamp(at, 0.0, static_cast<double>(axis->bins - 1)));
  }
  return cell;
}

class MechanismMeasurement {
 public:
  MechanismMeasurement(const Dynamics& dynamics, const Rates& rates, const RateOptions& options)
      : dynamics_(dynamics),
        options_(options),
        nominal_mass_(rates.nominal_mass),
        m_(dynamics.space.size()),
        grid_(dynamics),
        basins_(dynamics, grid_, rates.states),
        shooter_(dynamics, rates.dt),
        aim_(aim_at_passes(basins_)),
        random_(options.seed, kStream),
        blocks_(kMechanismBlocks, rare::Flux(basins_.ends())),
        total_(basins_.ends()) {}

  Mechanism run() {
    Mechanism found{.space = dynamics_.space};
    for (const State& state : basins_.states) {
      found.ends.push_back(state.name);
      found.places.push_back(state.regions[0].centre);
    }
    for (const rare::Trap& trap : basins_.traps) {
      found.ends.push_back("the basin at " + point_text(trap.bottom));
      found.places.push_back(trap.bottom);
    }
    collect_paths();
    if (m_ == 1) found.views.push_back(view_of({0}));
    for (std::size_t b = 1; b < m_; ++b) {
      for (std::size_t a = 0; a < b; ++a) found.views.push_back(view_of({a, b}));
    }
    const Kinetics of_ends = kinetics_of(blocks_, std::vector(basins_.ends(), HUGE_VAL), shooter_.every());
    for (const PairKinetics& pair : of_ends.pairs) {
      if (pair.from < pair.to && pair.transitions > 0) found.routes.push_back(route_of(pair, found.views));
    }
    return found;
  }

 private:
  static constexpr std::uint64_t kStream = 1 << 20;

  // The first round is always finished. Returns none once the time is up.
  std::vector<rare::Shot> fire(const rare::Aim& aim, rare::Volley volley, std::size_t round, const RateBudget& clock) {
    volley.shots = round == 0 ? kShotsInRound / 4 : kShotsInRound;
    if (round > 0) volley.gives_up = [&clock] { return clock.late(); };
    return shooter_.shoot(basins_, aim, volley, random_.bits());
  }

  void collect_paths() {
    Progress progress("sampling the mechanism", kMostMechanismRounds);
    const RateBudget clock("", options_, options_.seconds / 2);
    const double wanted = kPathsWanted * static_cast<double>(basins_.passes.size());
    for (std::size_t round = 0; round < kMostMechanismRounds && static_cast<double>(paths_.size()) < wanted; ++round) {
      std::size_t block = 0;
      for (rare::Shot& shot : fire(aim_, {.keeps_points = true}, round, clock)) {
        block = (block + 1) % kMechanismBlocks;
        blocks_[block].add(shot, aim_, shooter_.step());
        const double frequency = frequency_of(shot, aim_);
        if (shot.backwards.end < shot.forwards.end) paths_.push_back({std::move(shot), frequency, block});
      }
      progress.advance();
    }
    for (const rare::Flux& block : blocks_) total_ += block;
  }

  View view_of(const std::vector<std::size_t>& cvs) {
    constexpr std::size_t kViewBins[] = {96, 48, 24};
    View view;
    std::size_t cells = 1;
    for (const std::size_t cv : cvs) {
      view.axes.push_back(grid_.axes[cv]);
      cells *= view.axes.back().bins = kViewBins[m_ - 1];
    }
    std::vector<std::size_t> shown_in(grid_.size());
    std::vector<double> weights(cells);
    for (std::size_t cell = 0; cell < grid_.size(); ++cell) {
      shown_in[cell] = cell_in_view(grid_.space, view, grid_.centre(cell).data());
      weights[shown_in[cell]] += std::exp(-grid_.energies[cell]);
    }
    view.free_energy = free_energy_of(weights);
    double highest = 0;
    for (const rare::Pass& pass : basins_.passes) highest = std::max(highest, pass.level + kShownHeight);
    std::vector<double> chances(grid_.size());
    for (std::size_t cell = 0; cell < grid_.size(); ++cell) {
      if (basins_.watershed.levels[cell] < highest)
        chances[cell] = std::exp(-grid_.energies[cell]) / (weights[shown_in[cell]] + 1e-300);
    }

    const rare::Aim aim(grid_, chances);
    const Eigen::MatrixXd fates = destinations(total_, basins_.states.size());
    Eigen::MatrixXd arrivals = Eigen::MatrixXd::Zero(cells, fates.cols());
    Progress progress("measuring the committor", kCommittorRounds);
    const RateBudget clock("", options_, options_.seconds / 2 / static_cast<double>(m_ == 3 ? 3 : 1));
    for (std::size_t round = 0; round < kCommittorRounds; ++round, progress.advance()) {
      for (const rare::Shot& shot : fire(aim, {.backwards = false}, round, clock)) {
        arrivals.row(shown_in[shot.cell]) += shot.weight * fates.row(shot.forwards.end);
      }
    }
    for (Eigen::Index state = 0; state < fates.cols(); ++state) {
      const Eigen::VectorXd committor = arrivals.col(state).cwiseQuotient(arrivals.rowwise().sum());
      view.committors.emplace_back(committor.begin(), committor.end());
    }
    return view;
  }

  // A path takes the channel whose saddle it comes nearest to.
  [[nodiscard]] std::vector<Channel> channels_along(const rare::Pass& pass, std::span<const Path* const> paths) const {
    double bottom = HUGE_VAL;
    for (std::size_t cell = 0; cell < grid_.size(); ++cell) {
      if (std::cmp_equal(basins_.watershed.owners[cell], pass.from)) bottom = std::min(bottom, grid_.energies[cell]);
    }
    std::vector<Channel> channels;
    for (const std::size_t cell : channels_of(basins_, pass))
      channels.push_back({grid_.centre(cell), grid_.energies[cell] - bottom});
    if (channels.empty()) return channels;
    Eigen::ArrayXXd taken = Eigen::ArrayXXd::Zero(kMechanismBlocks, std::ssize(channels));
    for (const Path* path : paths) {
      std::pair<double, std::size_t> nearest{HUGE_VAL, 0};
      path->walk(m_, [&](const float* point, std::size_t, std::size_t) {
        for (std::size_t channel = 0; channel < channels.size(); ++channel) {
          double square = 0;
          for (std::size_t cv = 0; cv < m_; ++cv) {
            square += std::pow(
                grid_.space[cv].difference(point[cv], channels[channel].saddle[cv]) / grid_.space[cv].span(), 2);
          }
          nearest = std::min(nearest, {square, channel});
        }
      });
      taken(path->block, nearest.second) += path->frequency;
    }
    taken /= taken.sum();
    for (Eigen::Index channel = 0; channel < taken.cols(); ++channel) {
      const double share = taken.col(channel).sum();
      const double scatter = (taken.col(channel) - share * taken.rowwise().sum()).matrix().norm();
      const double width = std::max(student_95(kMechanismBlocks - 1) * scatter,
                                    channels.size() > 1 ? 3 / static_cast<double>(paths.size()) : 0);
      channels[channel].share = {share, std::max(0.0, share - width), std::min(1.0, share + width)};
    }
    return channels;
  }

  Route route_of(const PairKinetics& pair, const std::vector<View>& views) {
    Route route{.from = pair.from, .to = pair.to, .paths = pair.transitions, .rate = pair.rate, .tst_rate = NAN};
    std::vector<const Path*> paths;
    std::vector<double> cumulative;
    for (const Path& path : paths_) {
      if (path.shot.backwards.end != pair.from || path.shot.forwards.end != pair.to) continue;
      cumulative.push_back(path.frequency + (paths.empty() ? 0 : cumulative.back()));
      paths.push_back(&path);
    }
    for (const rare::Pass& pass : basins_.passes) {
      if (pass.from != pair.from || pass.to != pair.to) continue;
      // The flux goes with the thermal speed, which a nominal mass does not know.
      if (!nominal_mass_)
        route.tst_rate = dividing_flux(dynamics_, basins_, pass) * total_.held.sum() / total_.held[pair.from];
      route.channels = channels_along(pass, paths);
    }
    for (const View& view : views) {
      std::vector<double>& density = route.densities.emplace_back(view.free_energy.size());
      for (const Path* path : paths) {
        path->walk(m_, [&](const float* point, std::size_t, std::size_t steps) {
          density[cell_in_view(grid_.space, view, point)] += path->frequency * static_cast<double>(steps);
        });
      }
      const double all = std::accumulate(density.begin(), density.end(), 0.0);
      for (double& share : density) share /= all;
    }
    for (std::size_t draw = 0; draw < kDrawnPaths; ++draw) {
      const double at = (static_cast<double>(draw) + 0.5) / kDrawnPaths * cumulative.back();
      const Path& path = *paths[std::ranges::lower_bound(cumulative, at) - cumulative.begin()];
      route.durations.push_back(shooter_.step() *
                                static_cast<double>(path.shot.backwards.steps + path.shot.forwards.steps));
      if (draw % (kDrawnPaths / kExamples) != 0) continue;
      std::vector<float>& points = route.examples.emplace_back();
      std::vector<double>& times = route.example_times.emplace_back();
      path.walk(m_, [&](const float* point, std::size_t step, std::size_t) {
        points.insert(points.end(), point, point + m_);
        times.push_back(shooter_.step() * static_cast<double>(step));
      });
    }
    return route;
  }

  const Dynamics& dynamics_;
  const RateOptions& options_;
  bool nominal_mass_;
  std::size_t m_;
  rare::Grid grid_;
  rare::Basins basins_;
  rare::Shooter shooter_;
  rare::Aim aim_;
  Random random_;
  std::vector<rare::Flux> blocks_;
  rare::Flux total_;
  std::vector<Path> paths_;
};

}  // namespace

void require_mechanism(const Space& space, const RateOptions& options) {
  const std::string obstacle = obstacle_to_shooting(space, options);
  if (!obstacle.empty()) fail<UsageError>("the page of the mechanism comes from sampled paths, and {}", obstacle);
}

Mechanism mechanism_of(const Dynamics& dynamics, const Rates& rates, const RateOptions& options) {
  RateOptions own = options;
  own.force = rates.force;
  require_mechanism(dynamics.space, own);
  const Dynamics forced = with_force(dynamics, rates.force);
  return MechanismMeasurement(forced, rates, own).run();
}

Mechanism mechanism_of(const Model& model, const Rates& rates, const RateOptions& options) {
  if (model.space.size() > rare::kMostVariables) return {.space = model.space};
  Mechanism mechanism = mechanism_of(model.dynamics(), rates, options);
  for (Route& route : mechanism.routes)
    std::erase_if(route.channels, [&](const Channel& channel) { return !had_data_near(model, channel.saddle); });
  return mechanism;
}

}  // namespace sdgle
