#include "simulation/rare/shooting.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle::rare {
namespace {

constexpr double kShareOfBasins = 0.15;
// A bottleneck to this power is wider than the diffusion's, as the model's own paths may be.
constexpr double kBottleneckPower = 0.75;
constexpr double kHighestEnergy = 600;  // kT; beyond it a Boltzmann factor leaves the range of doubles
constexpr std::size_t kMostPointsInFlight = 128;
constexpr std::size_t kStepsBetweenChecks = 64;

// The end that each of 16 lanes is in, or −1.
class EndFinder {
 public:
  explicit EndFinder(const Basins& basins) : basins_(basins) {
    const Space& space = basins.grid.space;
    for (std::size_t state = 0; state < basins.states.size(); ++state) {
      for (const Region& region : basins.states[state].regions) {
        Shape& shape = shapes_.emplace_back(Shape{static_cast<std::int32_t>(state), region.is_box()});
        for (std::size_t cv = 0; cv < space.size(); ++cv) {
          shape.centre[cv] =
              static_cast<float>((space[cv].wrap(region.centre[cv]) - space[cv].lower) / space[cv].span());
          shape.scale[cv] = static_cast<float>(space[cv].span() / region.radius[cv]);
          if (!shape.is_box) continue;
          shape.below[cv] = static_cast<float>((region.lower[cv] - region.centre[cv]) / space[cv].span());
          shape.above[cv] = static_cast<float>((region.upper[cv] - region.centre[cv]) / space[cv].span());
        }
      }
    }
  }

  [[nodiscard]] CellLanes of(const ReplicaGroup& group, const CellLanes& cells) const {
    const Grid& grid = basins_.grid;
    CellLanes ends = CellLanes::Constant(-1);
    if (!basins_.traps.empty()) {
      const PointLanes kinetic = group.kinetic_energies();
      for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
        const auto cell = static_cast<std::size_t>(cells[lane]);
        const auto trap = cell < grid.size() ? basins_.inside[cell] - std::ssize(basins_.states) : -1;
        if (trap >= 0 && grid.energies[cell] + kinetic[lane] < basins_.traps[trap].settled)
          ends[lane] = basins_.inside[cell];
      }
    }
    for (const Shape& shape : shapes_) {
      PointLanes distance = PointLanes::Zero();
      for (std::size_t cv = 0; cv < grid.space.size(); ++cv) {
        PointLanes offset = group.positions()[cv] - shape.centre[cv];
        if (grid.space[cv].periodic()) offset -= offset.rint();
        if (shape.is_box) {
          distance += (offset < shape.below[cv] || offset > shape.above[cv]).cast<float>();
        } else {
          distance += (offset * shape.scale[cv]).square();
        }
      }
      for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane)
        ends[lane] = distance[lane] < 1 ? shape.state : ends[lane];
    }
    return ends;
  }

 private:
  struct Shape {
    std::int32_t state;
    bool is_box;
    std::array<float, kMostVariables> centre{};
    std::array<float, kMostVariables> scale{};
    std::array<float, kMostVariables> below{};  // a box's ends, from its centre
    std::array<float, kMostVariables> above{};
  };

  const Basins& basins_;
  std::vector<Shape> shapes_;
};

// Flies all shots one way. A lane takes the next shot as soon as its own has ended.
class Flights {
 public:
  Flights(const Integrator& integrator, std::size_t steps_per_frame, const Basins& basins, const Aim& aim,
          const Volley& volley, Random random)
      : grid_(basins.grid),
        aim_(aim),
        volley_(volley),
        steps_per_frame_(steps_per_frame),
        finder_(basins),
        group_(integrator, resting_points(basins.grid), random),
        memory_size_(integrator.memory_size) {}

  // The first frame of a flight comes after first_frames[shot] steps. Starts that have no momenta get them, reversed
  // for the flight the other way. Returns none if the volley was given up.
  std::vector<Flight> fly(PhasePoints& starts, const std::vector<std::size_t>& first_frames) {
    first_frames_ = &first_frames;
    starts_ = &starts;
    drawn_ = {starts.positions, starts.positions, std::vector<double>(first_frames.size() * memory_size_)};
    flights_.resize(first_frames.size());
    Progress progress("shooting", 1);
    for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) launch(lane);
    for (std::size_t step = 1; landed_ < flights_.size(); ++step) {
      group_.step();
      if (step % kStepsBetweenChecks == 0) {
        group_.require_stable();
        progress.advance(0);
        if (volley_.gives_up && volley_.gives_up()) return {};
      }
      const CellLanes cells = grid_.cells_of(group_.positions());
      const CellLanes ends = finder_.of(group_, cells);
      for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
        if (flying_[lane] != nullptr) follow(lane, cells[lane], ends[lane]);
      }
    }
    if (starts.momenta.empty()) {
      for (double& momentum : drawn_.momenta) momentum = -momentum;
      starts = std::move(drawn_);
    }
    return std::move(flights_);
  }

 private:
  static std::vector<double> resting_points(const Grid& grid) {
    const std::vector<double> bottom = grid.centre(std::ranges::min_element(grid.energies) - grid.energies.begin());
    std::vector<double> points(kPointsAtOnce * bottom.size());
    for (std::size_t e = 0; e < points.size(); ++e) points[e] = bottom[e % bottom.size()];
    return points;
  }

  void keep_point(std::size_t lane, Flight& flight) const {
    const std::size_t m = grid_.space.size();
    if (flight.points.size() == kMostPointsInFlight * m) {
      for (std::size_t e = 0; e < flight.points.size() / 2; ++e)
        flight.points[e] = flight.points[e / m * 2 * m + e % m];
      flight.points.resize(flight.points.size() / 2);
      flight.stride *= 2;
    }
    for (std::size_t cv = 0; cv < m; ++cv) {
      const Variable& variable = grid_.space[cv];
      flight.points.push_back(static_cast<float>(variable.lower + variable.span() * group_.positions()[cv][lane]));
    }
  }

  void land(std::size_t lane, Flight& flight, int end) {
    flight.end = end;
    ++landed_;
    if (!volley_.keeps_arrivals) return;
    const std::vector<double> point(grid_.space.size());
    flight.arrival = {point, point, std::vector<double>(memory_size_)};
    group_.get(lane, flight.arrival, 0);
  }

  void launch(std::size_t lane) {
    for (flying_[lane] = nullptr; flying_[lane] == nullptr && launched_ < flights_.size(); ++launched_) {
      Flight& flight = flights_[launched_];
      group_.set(lane, 1, *starts_, launched_);
      if (starts_->momenta.empty()) group_.get(lane, drawn_, launched_);
      if (volley_.keeps_points) keep_point(lane, flight);
      until_frame_[lane] = (*first_frames_)[launched_];
      if (until_frame_[lane] == 0) {
        if (const int end = finder_.of(group_, grid_.cells_of(group_.positions()))[lane]; end >= 0) {
          land(lane, flight, end);
          continue;
        }
        until_frame_[lane] = steps_per_frame_;
      }
      flying_[lane] = &flight;
    }
  }

  // A stretch holds its first step but not its last, so the one that lands counts only on the way back.
  void follow(std::size_t lane, std::size_t cell, int end) {
    Flight& flight = *flying_[lane];
    ++flight.steps;
    if (volley_.keeps_points && flight.steps % flight.stride == 0) keep_point(lane, flight);
    const bool on_frame = --until_frame_[lane] == 0;
    const bool lands = on_frame && end >= 0;
    if (!lands || starts_->momenta.empty()) flight.exposure += aim_.excess[cell];
    if (on_frame) until_frame_[lane] = steps_per_frame_;
    if (!lands) return;
    land(lane, flight, end);
    launch(lane);
  }

  const Grid& grid_;
  const Aim& aim_;
  const Volley& volley_;
  std::size_t steps_per_frame_;
  EndFinder finder_;
  ReplicaGroup group_;
  std::size_t memory_size_;
  const PhasePoints* starts_ = nullptr;
  const std::vector<std::size_t>* first_frames_ = nullptr;
  PhasePoints drawn_;
  std::vector<Flight> flights_;
  std::array<Flight*, kPointsAtOnce> flying_{};
  std::array<std::size_t, kPointsAtOnce> until_frame_{};
  std::size_t launched_ = 0;
  std::size_t landed_ = 0;
};

void add_in_proportion(const std::vector<double>& part, double share, std::vector<double>& chances) {
  const double total = std::accumulate(part.begin(), part.end(), 0.0);
  for (std::size_t cell = 0; cell < part.size() && total > 0; ++cell) chances[cell] += share * part[cell] / total;
}

}  // namespace

Aim::Aim(const Grid& grid, const std::vector<double>& chances) : excess(grid.size() + 1), cumulative_(grid.size()) {
  double partition = 0;
  double total = 0;
  for (std::size_t cell = 0; cell < grid.size(); ++cell) {
    partition += std::exp(-grid.energies[cell]);
    if (grid.energies[cell] < kHighestEnergy) {
      total += chances[cell];
      excess[cell] = chances[cell] * std::exp(grid.energies[cell]);
    }
    cumulative_[cell] = total;
  }
  for (double& value : excess) value *= partition / total;
}

std::size_t Aim::draw(Random& random) const {
  return std::ranges::lower_bound(cumulative_, random.uniform() * cumulative_.back()) - cumulative_.begin();
}

Aim aim_at_passes(const Basins& basins) {
  const Grid& grid = basins.grid;
  std::vector<double> chances(grid.size());
  std::vector<double> part(grid.size());
  for (const Pass& pass : basins.passes) {
    std::ranges::transform(pass.bottleneck, part.begin(), [](double heat) { return std::pow(heat, kBottleneckPower); });
    add_in_proportion(part, (1 - kShareOfBasins) / static_cast<double>(basins.passes.size()), chances);
  }
  for (int end = 0; std::cmp_less(end, basins.ends()); ++end) {
    for (std::size_t cell = 0; cell < grid.size(); ++cell) {
      part[cell] = basins.watershed.owners[cell] == end ? std::exp(-grid.energies[cell]) : 0;
    }
    add_in_proportion(part, kShareOfBasins / static_cast<double>(basins.ends()), chances);
  }
  return {grid, chances};
}

Shooter::Shooter(const Dynamics& dynamics, double every)
    : dynamics_(dynamics),
      steps_per_frame_(steps_per_frame(every, dynamics.time_step)),
      forwards_(dynamics, every / static_cast<double>(steps_per_frame_)) {
  if (dynamics.diagonal_memory) return;
  const Dynamics reversed = time_reversed(dynamics);
  backwards_.emplace(std::span(&reversed, 1), forwards_.step, &forwards_.hamiltonian);
}

// Lanes idle while a task's longest flight ends, so tasks are large.
std::vector<Shot> Shooter::shoot(const Basins& basins, const Aim& aim, const Volley& volley, std::uint64_t seed) const {
  constexpr std::size_t kShotsInTask = 1024;
  std::vector<std::vector<Shot>> parts(std::max<std::size_t>(2, volley.shots / kShotsInTask));
  parallel_for(parts.size(), [&](std::size_t task) {
    Volley part = volley;
    part.shots = volley.shots * (task + 1) / parts.size() - volley.shots * task / parts.size();
    parts[task] = shoot_on_one_thread(basins, aim, part, Random(seed, task));
  });
  std::vector<Shot> shots;
  for (std::vector<Shot>& part : parts) std::ranges::move(part, std::back_inserter(shots));
  if (shots.size() < volley.shots) shots.clear();
  return shots;
}

std::vector<Shot> Shooter::shoot_on_one_thread(const Basins& basins, const Aim& aim, const Volley& volley,
                                               Random random) const {
  const Grid& grid = basins.grid;
  std::vector<Shot> shots(volley.shots);
  PhasePoints starts;
  std::vector<std::size_t> first_frames(shots.size());
  for (std::size_t index = 0; index < shots.size(); ++index) {
    shots[index].cell = aim.draw(random);
    const std::vector<double> centre = grid.centre(shots[index].cell);
    for (const Axis& axis : grid.axes)
      starts.positions.push_back(centre[axis.cv] + axis.width() * (random.uniform() - 0.5));
    if (volley.backwards) first_frames[index] = random.below(steps_per_frame_);
  }
  const std::vector<double> energies = values_of(dynamics_.free_energy, grid.axes.size(), starts.positions);
  const auto fly = [&](const Integrator& integrator) {
    return Flights(integrator, steps_per_frame_, basins, aim, volley, Random(random.bits())).fly(starts, first_frames);
  };
  std::vector<Flight> backwards(shots.size());
  if (volley.backwards) {
    backwards = fly(backwards_ ? *backwards_ : forwards_);
    if (backwards.empty()) return {};
    for (std::size_t& steps : first_frames) steps = steps_per_frame_ - steps;
  }
  std::vector<Flight> forwards = fly(forwards_);
  if (forwards.empty()) return {};
  for (std::size_t index = 0; index < shots.size(); ++index) {
    Shot& shot = shots[index];
    shot.weight = std::exp(grid.energies[shot.cell] + grid.lowest - energies[index] / dynamics_.kT);
    shot.backwards = std::move(backwards[index]);
    shot.forwards = std::move(forwards[index]);
  }
  return shots;
}

}  // namespace sdgle::rare
