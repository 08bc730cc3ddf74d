#include "core/bias.hpp"

#include <algorithm>
#include <utility>

#include "core/hamiltonian.hpp"

namespace sdgle {

double Spring::energy(const Space& space, std::span<const double> point) const {
  double total = 0;
  for (std::size_t cv = 0; cv < centre.size(); ++cv) {
    const double offset = space[cv].difference(point[cv], centre[cv]);
    total += 0.5 * stiffness[cv] * offset * offset;
  }
  return total;
}

void Spring::add_gradient(const Space& space, std::span<const double> point, std::span<double> gradient) const {
  for (std::size_t cv = 0; cv < centre.size(); ++cv)
    gradient[cv] += stiffness[cv] * space[cv].difference(point[cv], centre[cv]);
}

void Bias::set_potential(const Space& space, Field field) {
  potential = std::move(field);
  const auto unit_mass = [m = space.size()](std::span<const double> /*points*/, std::span<double> values) {
    for (std::size_t e = 0; e < values.size(); ++e) {
      const std::size_t entry = e % ((1 + m) * m * m);
      values[e] = entry < m * m && entry % (m + 1) == 0 ? 1 : 0;
    }
  };
  table = std::make_shared<Hamiltonian>(
      Dynamics{.space = space, .free_energy = potential, .inverse_mass = unit_mass, .constant_mass = true}, 1);
}

void Bias::add_gradient(const Space& space, std::span<const double> point, std::span<double> gradient) const {
  spring().add_gradient(space, point, gradient);
  if (!potential) return;
  std::vector<double> values(1 + space.size());
  potential(point, values);
  for (std::size_t cv = 0; cv < space.size(); ++cv) gradient[cv] += values[1 + cv];
}

std::vector<double> Bias::energies(const Space& space, std::span<const double> points) const {
  const std::size_t m = space.size();
  const Spring held = spring();
  std::vector<double> values = potential ? values_of(potential, m, points) : std::vector<double>(points.size() / m);
  for (std::size_t point = 0; point < values.size(); ++point)
    values[point] += held.energy(space, points.subspan(point * m, m));
  return values;
}

}  // namespace sdgle
