#include "fit/statistics/cell_energies.hpp"

#include <cmath>

#include "fit/statistics/exposure.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {

Eigen::VectorXd energies_in_cells(const Model& model, const Anchors& cells, Random& random) {
  constexpr std::size_t kPoints = 1 << 17;
  const std::size_t m = model.space.size();
  std::vector<double> points(kPoints * m);
  for (std::size_t e = 0; e < points.size(); ++e)
    points[e] = model.space[e % m].lower + model.space[e % m].span() * random.uniform();
  const std::vector<double> energies = values_of(model.dynamics().free_energy, m, points);
  return energies_of_cells(cells, points, (-Eigen::ArrayXd::Map(energies.data(), kPoints) / model.kT).exp());
}

Eigen::MatrixXd energies_of_shares(const Trajectories& data, const Anchors& cells) {
  const std::vector<std::vector<Stretch>> blocks = like_blocks(data, tuning::kJackknifeBlocks);
  Eigen::ArrayXXd counts = Eigen::ArrayXXd::Zero(cells.size(), 1 + blocks.size());
  const std::vector<std::vector<std::int32_t>> owners = cells_of(data, cells);
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    for (const Stretch& stretch : blocks[block]) {
      const std::span run(owners[stretch.segment - data.segments.data()]);
      for (const std::int32_t cell : run.subspan(stretch.first, stretch.count)) counts(cell, 1 + block) += 1;
    }
  }
  // To first order, as a block may hold all the frames of a cell.
  const Eigen::ArrayXd totals = counts.rowwise().sum() + 0.5;
  return (counts.colwise() / totals * (1 + 1 / (tuning::kJackknifeBlocks - 1.0))).colwise() - totals.log();
}

void add_to_jackknife(const Eigen::VectorXd& error, Eigen::MatrixXd& cell_energies) {
  const Eigen::Index blocks = cell_energies.cols() - 1;
  for (Eigen::Index block = 1; block <= blocks; ++block)
    cell_energies.col(block) += (block % 2 == 0 ? 1 : -1) / std::sqrt(blocks - 1) * error;
}

}  // namespace sdgle
