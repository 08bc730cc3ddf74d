// Runs that were driven, or that fall from their starts, in frames that resolve the velocities.
#include <algorithm>
#include <cmath>
#include <set>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "fit/losses/path_likelihood.hpp"
#include "fit/parameters/ladder.hpp"
#include "fit/parameters/splines.hpp"
#include "fit/stages/given_free_energy.hpp"
#include "fit/stages/stages.hpp"
#include "fit/tuning.hpp"
#include "models/free_energy.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kPathStepsInFrame =
    4;  // of the model, whose own error of the time step is then a 16th of the filter's

constexpr double kUnknownStart = 1e3;

// An even sample of about so many frames. The last frame of a stopped run may be a guess.
std::vector<Stretch> paths_in(const Trajectories& data, bool stopped, double frames) {
  constexpr std::size_t kLongest = 2048;
  const double share = frames / static_cast<double>(data.frames());
  std::vector<Stretch> paths;
  double owed = 0.5;
  for (Stretch path : stretches(data, 0, data.frames(), kLongest)) {
    if (stopped && path.first + path.count == path.segment->frames) --path.count;
    if (path.count < 2 || (owed += share) < 1) continue;
    paths.push_back(path);
    owed -= 1;
  }
  return paths;
}

double frames_of(std::span<const Stretch> paths) {
  double total = 0;
  for (const Stretch& path : paths) total += static_cast<double>(path.count);
  return total;
}

class PathFit {
 public:
  PathFit(const FitContext& fit, const PositionView& view, const Model& model)
      : fit_(fit),
        runs_(with_dropped_frames(fit.data)),
        grid_(spline_grid_for(model.space, static_cast<double>(runs_.frames()), {40, 16, 5})),
        ladder_(fit.data, fit.data.dt, start_of(fit, view, model)),
        likelihood_(model.space, fit.data.dt, grid_,
                    [this](const Eigen::VectorXd& amounts) { return ladder_.dynamics_at(amounts); }),
        affordable_(fit.options.effort * 4e9 / std::pow(grid_.size() + 2 * ladder_.size(), 2) /
                    static_cast<double>(model.space.size())) {
    const Eigen::Index size = grid_.size() + ladder_.size();
    prior_ = {.centres = Eigen::VectorXd::Zero(size),
              .precision = Eigen::MatrixXd::Zero(size, size),
              .first_logarithm = grid_.size()};
    prior_.centres.tail(ladder_.size()) = ladder_.centres;
    prior_.precision.topLeftCorner(grid_.size(), grid_.size()) = roughness_of(grid_);
    prior_.precision.diagonal().tail(ladder_.size()) = ladder_.widths.array().square().inverse();
  }

  // The parameters, and then changes of them that scatter as their error does. Empty if the model does not suit.
  std::vector<double> solve() {
    const bool stopped = fit_.stop != nullptr;
    const std::vector<Stretch> few = paths_in(runs_, stopped, std::min(affordable_ / 16, 1e5));
    const std::vector<Stretch> all = paths_in(runs_, stopped, affordable_);
    // Runs may begin cold, or after they have started to fall. They say more if they turn out to begin at equilibrium.
    likelihood_.start_variance = kUnknownStart;
    // While U is still far off, a rung that could freeze would take its place. So at first their rates are held.
    Posterior first = posterior_of(few);
    const auto m = std::ssize(runs_.space);
    first.precision.diagonal()
        .segment(grid_.size() + m + ladder_.entries(), ladder_.entries() / m - 1)
        .setConstant(1e8);
    Mode mode = find_mode(first, prior_.centres, 40, 1);
    mode = find_mode(posterior_of(few), mode.x, 6, 1);
    if (!suits(mode.x, few)) return {};
    likelihood_.start_variance = 1;
    Eigen::VectorXd doubt = Eigen::VectorXd::Zero(mode.x.size());
    if (!begin_at_equilibrium(mode.x, all)) {
      doubt = tuning::kStartDoubt * (find_mode(posterior_of(few), mode.x, 4, 1).x - mode.x);
      likelihood_.start_variance = kUnknownStart;
    }
    mode = find_mode(posterior_of(all), mode.x, 5, 2);
    const double lengths = std::clamp(affordable_ / frames_of(all), 2.0, 2 * tuning::kEnoughLengths);
    mode.x -= error_in_own_runs(mode.x, frames_of(all), lengths);
    Eigen::MatrixXd draws =
        mode.draws(tuning::kJackknifeBlocks, fit_.random(FitContext::kUncertainty)) * std::sqrt(1 + 1 / lengths);
    for (Eigen::Index draw = 0; draw < draws.cols(); ++draw) draws.col(draw) += (draw % 2 == 0 ? 1 : -1) * doubt;
    std::vector<double> found(mode.x.begin(), mode.x.end());
    found.insert(found.end(), draws.data(), draws.data() + draws.size());
    return found;
  }

  void give_to(Model& model, const Eigen::MatrixXd& solution) const {
    const Eigen::VectorXd x = solution.col(0);
    SampledPotential energies{visited_points()};
    energies.values = spline_values(grid_, x, energies.points);
    model.free_energy = network_through(model.space, energies, fit_.options, fit_.checkpoint);
    model.source = fit_.data.biased() ? FreeEnergySource::kDriving : FreeEnergySource::kTransitions;
    const Trajectories visited = with_frames_at(energies.points);
    model.uncertainty = {Anchors(visited, model.space.size() == 1 ? tuning::kCellsOfOne : tuning::kMostCells,
                                 fit_.random(FitContext::kCells))
                             .centres()};
    for (Eigen::Index draw = 1; draw < solution.cols(); ++draw)
      model.uncertainty.energies.push_back(spline_values(grid_, solution.col(draw), model.uncertainty.points));
    const Model fitted = ladder_.at(x.tail(ladder_.size()));
    // Velocities give the mass and the memory a freer form.
    if (model.summary.statistics == Statistics::kVelocities) {
      const FitOptions& options = fit_.options;
      if (options.statistics != Statistics::kAuto || options.loss != LossKind::kResponse ||
          !stay_hot(fitted.dynamics()))
        return;
      model.summary = {Statistics::kPositions, "the runs end before they have cooled from their fall", fit_.data.dt};
    }
    model.mass = fitted.mass;
    model.exponentials = fitted.exponentials;
    model.nominal_mass = true;
    model.time_step = fit_.data.dt / kPathStepsInFrame;
    model.uncertainty.frictions = ladder_.changes_of_friction(
        x.tail(ladder_.size()), solution.bottomRightCorner(ladder_.size(), solution.cols() - 1),
        model.uncertainty.points);
    model.uncertainty.friction = friction_error(fit_.data, model);
  }

 private:
  static Model start_of(const FitContext& fit, const PositionView& view, Model model) {
    model.free_energy = make_free_energy(model.space, 0);
    return with_starting_ladder(fit, view, std::move(model));
  }

  [[nodiscard]] Posterior posterior_of(std::span<const Stretch> paths) const {
    Posterior posterior = prior_;
    posterior.derivatives = [this, paths](const Eigen::VectorXd& x) { return likelihood_.derivatives(x, paths); };
    posterior.value = [this, paths](const Eigen::VectorXd& x) { return likelihood_.value(x, paths); };
    return posterior;
  }

  [[nodiscard]] bool begin_at_equilibrium(const Eigen::VectorXd& x, std::vector<Stretch> paths) const {
    for (Stretch& path : paths) path.count = 2;
    const Eigen::ArrayXXd first = likelihood_.residuals(x, paths);
    return std::abs(first.square().mean() - 1) <
           tuning::kClearErrors * std::sqrt(2.0 / static_cast<double>(first.size()));
  }

  // Whether the runs are still faster than thermal where the fit to velocities would look.
  [[nodiscard]] bool stay_hot(const Dynamics& model) const {
    const Segment sample = sample_frames(without_beginnings(fit_.data), 1 << 16);
    const Eigen::MatrixXd thermal = model.kT * inverse_mass_at(model, std::vector<double>(model.space.size()));
    for (Eigen::Index cv = 0; cv < thermal.rows(); ++cv) {
      if (Eigen::ArrayXf::Map(sample.v(cv).data(), sample.frames).cast<double>().square().mean() >
          1.1 * thermal(cv, cv))
        return true;
    }
    return false;
  }

  // Whether the residuals are white, and alike everywhere.
  [[nodiscard]] bool suits(const Eigen::VectorXd& x, std::span<const Stretch> paths) const {
    constexpr Eigen::Index kLags = 16;
    constexpr std::size_t kBins = 8;
    const Eigen::MatrixXd residuals = likelihood_.residuals(x, paths);
    const Eigen::Index count = residuals.cols();
    const auto noise = [](double steps) { return tuning::kClearErrors / std::sqrt(steps); };
    for (Eigen::Index lag = 1; lag <= std::min(kLags, count / 2); ++lag) {
      const Eigen::MatrixXd lagged =
          residuals.leftCols(count - lag).lazyProduct(residuals.rightCols(count - lag).transpose()) / count;
      if (!(lagged.cwiseAbs().maxCoeff() < tuning::kWhiteResiduals + noise(count))) return false;
    }
    for (std::size_t cv = 0; cv < runs_.space.size(); ++cv) {
      Eigen::Array2Xd bins = Eigen::Array2Xd::Ones(2, kBins);
      Eigen::Index step = 0;
      for (const Stretch& path : paths) {
        for (const float q : path.segment->q(cv).subspan(path.first, path.count - 1))
          bins.col(runs_.space[cv].bin_of(q, kBins)) +=
              Eigen::Array2d(1, residuals.col(step++).array().square().mean());
      }
      for (const auto& bin : bins.colwise()) {
        if (std::abs(std::log(bin[1] / bin[0])) > std::log(tuning::kEvenResiduals) + 2 * noise(bin[0])) return false;
      }
    }
    return true;
  }

  // The force is known only at the frames. The same estimate from the model's own runs shows the error of that.
  [[nodiscard]] Eigen::VectorXd error_in_own_runs(const Eigen::VectorXd& x, double frames, double lengths) const {
    Dynamics model = ladder_.dynamics_at(x.tail(ladder_.size()));
    model.time_step = runs_.dt / kPathStepsInFrame;
    model.free_energy = [this, x, kT = model.kT, m = grid_.dimensions()](std::span<const double> points,
                                                                         std::span<double> values) {
      for (std::size_t point = 0; point < points.size() / m; ++point) {
        double* const own = &values[point * (1 + m)];
        SplineGrid::Vector slope;
        own[0] = kT * grid_.evaluate(x.data(), &points[point * m], slope);
        for (std::size_t cv = 0; cv < m; ++cv) {
          const Wall wall(runs_.space[cv], points[point * m + cv]);
          own[0] += kT * wall.energy;
          own[1 + cv] = kT * (slope[cv] + wall.slope / runs_.space[cv].span());
        }
      }
    };
    const Protocol protocol{runs_, Beginning::kFirstFrame, fit_.stop};
    const std::size_t length = protocol.length(0, runs_.dt);
    const std::size_t replicas =
        whole_vectors(1 + static_cast<std::size_t>(lengths * frames / protocol.lifetime(length, runs_.dt)));
    const Trajectories own =
        run_under(protocol, model, {replicas, runs_.dt, fit_.random(FitContext::kRefinement).bits()}, length);
    const std::vector<Stretch> paths = paths_in(own, fit_.stop != nullptr, HUGE_VAL);
    Posterior posterior = posterior_of(paths);
    posterior.centres = x;
    posterior.precision *= frames_of(paths) / frames;
    return find_mode(posterior, x, 1, 0).x - x;
  }

  // The centres of the cells of a fine grid that hold any frame.
  [[nodiscard]] std::vector<double> visited_points() const {
    const Space& space = runs_.space;
    const std::size_t bins = std::array<std::size_t, 3>{256, 48, 16}[space.size() - 1];
    std::set<std::array<std::size_t, 3>> cells;
    for (const Segment& run : runs_.segments) {
      for (std::size_t frame = 0; frame < run.frames; ++frame) {
        std::array<std::size_t, 3> cell{};
        for (std::size_t cv = 0; cv < space.size(); ++cv) cell[cv] = space[cv].bin_of(run.q(cv)[frame], bins);
        cells.insert(cell);
      }
    }
    std::vector<double> points;
    for (const auto& cell : cells) {
      for (std::size_t cv = 0; cv < space.size(); ++cv)
        points.push_back(space[cv].lower +
                         space[cv].span() * (static_cast<double>(cell[cv]) + 0.5) / static_cast<double>(bins));
    }
    return points;
  }

  [[nodiscard]] Trajectories with_frames_at(std::span<const double> points) const {
    const std::size_t m = runs_.space.size();
    Segment frames(m, points.size() / m);
    for (std::size_t e = 0; e < points.size(); ++e) frames.q(e % m)[e / m] = static_cast<float>(points[e]);
    return runs_.with({frames});
  }

  const FitContext& fit_;
  Trajectories runs_;  // whole, since only at its very start is a run's memory at equilibrium
  SplineGrid grid_;
  LadderFamily ladder_;
  PathLikelihood likelihood_;
  double affordable_;  // the frames of one pass
  Posterior prior_;
};

}  // namespace

void fit_resolved_paths(const FitContext& fit, PositionViews& views, Model& model) {
  if (!model.free_energy.widths.empty() || model.space.size() > SplineGrid::kMostAxes ||
      views.moves.growth.minCoeff() < tuning::kResolvedGrowth || !is_forced(fit, views.histogram))
    return;
  PathFit paths(fit, views.at(1), model);
  const std::vector<double> solution = fit.checkpoint.remember("the likelihood of the paths", [&] {
    try {
      return paths.solve();
    } catch (const UnstableRun&) {
      return std::vector<double>();
    }
  });
  if (solution.empty()) return;
  note("the frames resolve the paths, so the free energy comes from how each step answers the force on it");
  constexpr Eigen::Index kColumns = 1 + tuning::kJackknifeBlocks;
  paths.give_to(model, Eigen::MatrixXd::Map(solution.data(), std::ssize(solution) / kColumns, kColumns));
}

}  // namespace sdgle
