#include "simulation/integrator/outside_forces.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "simulation/integrator/bath_cells.hpp"

namespace sdgle {

OutsideForces::OutsideForces(const Space& space, double kT, std::span<const SharedBias> biases, const Force* force)
    : space_(&space),
      kT_(kT),
      force_(force != nullptr && *force ? force : nullptr),
      centre_(space.size(), PointLanes::Zero()),
      stiffness_(centre_),
      terms_(space.size()),
      table_x_(space.size()),
      points_(kPointsAtOnce * space.size()),
      values_(points_.size()) {
  for (std::size_t lane = 0; lane < kPointsAtOnce && !biases.empty(); ++lane) {
    const Bias* bias = biases[std::min(lane, biases.size() - 1)].get();
    if (bias == nullptr) continue;
    for (std::size_t cv = 0; cv < bias->centre.size(); ++cv) {
      springs_ = true;
      centre_[cv][lane] = static_cast<float>((bias->centre[cv] - space[cv].lower) / space[cv].span());
      stiffness_[cv][lane] = static_cast<float>(bias->stiffness[cv] * space[cv].span() * space[cv].span() / kT);
    }
    if (bias->driving && !bias->driver) fail("the bias '{}' changes in time, and needs settle_biases()", bias->name);
    if (bias->driver && lane < biases.size()) {
      drivers_.resize(lane);
      drivers_.emplace_back(*bias->driver);
    }
    if (!bias->table) continue;
    auto known = std::ranges::find(tables_, bias->table.get(), &Table::table);
    if (known == tables_.end()) known = tables_.insert(known, {bias->table.get(), PointLanes::Zero()});
    known->lanes[lane] = 1;
  }
}

void OutsideForces::drive(const PointLanes* x, double time, PointLanes* forces) {
  const Space& space = *space_;
  for (std::size_t lane = 0; lane < drivers_.size(); ++lane) {
    std::optional<Driver>& driver = drivers_[lane];
    if (!driver) continue;
    SplineGrid::Vector point{};
    SplineGrid::Vector gradient{};
    bool in_reach = true;
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      point[cv] = space[cv].lower + space[cv].span() * x[cv][lane];
      in_reach = in_reach && std::abs(x[cv][lane]) < 1e3;
    }
    // A run that has diverged is reported at its next frame.
    if (!in_reach) continue;
    driven_energies_[lane] = static_cast<float>(driver->as_its_own(time, point.data(), gradient.data()));
    for (std::size_t cv = 0; cv < space.size(); ++cv)
      forces[cv][lane] -= static_cast<float>(gradient[cv] * space[cv].span() / kT_);
  }
}

void OutsideForces::evaluate(const PointLanes* x, double time, PointLanes* forces) {
  const Space& space = *space_;
  const std::size_t m = space.size();
  for (std::size_t cv = 0; cv < m; ++cv) {
    forces[cv] = centre_[cv] - x[cv];
    if (space[cv].periodic()) forces[cv] -= forces[cv].rint();
    forces[cv] *= stiffness_[cv];
  }
  for (const auto& [table, lanes] : tables_) {
    for (std::size_t cv = 0; cv < m; ++cv) {
      table_x_[cv] = x[cv] * static_cast<float>(space[cv].span() / table->length(cv)) +
                     static_cast<float>((space[cv].lower - table->origin(cv)) / table->length(cv));
    }
    table->evaluate(table_x_.data(), Hamiltonian::Wanted::kEverything, terms_);
    for (std::size_t cv = 0; cv < m; ++cv) {
      forces[cv] += lanes * terms_.force(cv, x) * static_cast<float>(space[cv].span() / table->length(cv) / kT_);
    }
  }
  drive(x, time, forces);
  if (force_ == nullptr) return;
  for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) write_lane_point(space, x, lane, &points_[lane * m]);
  (*force_)(points_, time, values_);
  for (std::size_t e = 0; e < values_.size(); ++e) {
    if (!std::isfinite(values_[e])) fail("the force on '{}' is not finite at the time {:g}", space[e % m].name, time);
    forces[e % m][e / m] += static_cast<float>(values_[e] * space[e % m].span() / kT_);
  }
}

}  // namespace sdgle
