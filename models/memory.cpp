#include "models/memory.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "autodiff/operations.hpp"
#include "autodiff/small_matrices.hpp"
#include "core/linear_algebra.hpp"
#include "models/inputs.hpp"

namespace sdgle {

using autodiff::Index;
using autodiff::Tape;
using autodiff::Var;

namespace {

// The entries as the outputs of one network: the offsets, the scales and H's units go into its last layer.
Network folded_network(const MemoryModel& memory, const MassModel& mass, const LaneUnits& units) {
  const auto m = std::ssize(units.space);
  const auto entries = std::ssize(memory.offset);
  const bool constant = memory.network.widths.empty();
  Network network = constant ? make_network(units.space, {entries}, 0, 0, 0) : memory.network;
  const Index hidden = network.widths[network.widths.size() - 2];
  // A column for each output: its weights, and here its bias too.
  double* biases = network.weights.data() + network.weights.size() - entries;
  Eigen::MatrixXd layer(hidden + 1, entries);
  layer << Eigen::MatrixXd::Map(biases - hidden * entries, hidden, entries), Eigen::MatrixXd::Map(biases, 1, entries);
  layer *= (kMemoryNetworkGain * Eigen::VectorXd::Map(memory.scale.data(), entries)).asDiagonal();
  layer.row(hidden) += Eigen::RowVectorXd::Map(memory.offset.data(), entries);
  RowMajorMatrix factor = matrix_at(mass.mean_factor.data(), m, m) / (memory.time_unit * std::sqrt(units.kT));
  for (Index cv = 0; cv < m; ++cv) factor.row(cv) *= units.space[cv].span();
  auto couplings = Eigen::MatrixXd::Map(layer.data(), (hidden + 1) * 2 * memory.blocks(), m);
  couplings = couplings.lazyProduct(factor.transpose()).eval();
  Eigen::MatrixXd::Map(biases - hidden * entries, hidden, entries) = layer.topRows(hidden);
  Eigen::MatrixXd::Map(biases, 1, entries) = layer.row(hidden);
  return network;
}

LaneField pairs_in_lanes(const MemoryModel& memory, const MassModel& mass, const LaneUnits& units) {
  const Network network = folded_network(memory, mass, units);
  return [space = units.space, mlp = nn::Mlp(network.widths), weights = in_float(network.weights), size = memory.size,
          blocks = memory.blocks(), rate = static_cast<float>(units.time / memory.time_unit),
          floor = static_cast<float>(memory.slowest_rate)](const PointLanes* x, bool, PointLanes* values) {
    const std::size_t m = space.size();
    const autodiff::FloatVar inputs = encode_lanes(space, x).values;
    const autodiff::FloatVar outputs = mlp(borrow_row(*inputs.tape, weights), inputs);
    for (std::size_t e = 0; e < size; ++e, values += m + 2) {
      const auto entry = [&](std::size_t k) { return lanes_at(outputs, k * blocks + e / 2); };
      for (std::size_t cv = 0; cv < m; ++cv) values[cv] = entry(2 * cv + e % 2);
      // Γ = −L Lᵀ + Jᵃ − floor, with L = [[a, 0], [c, d]].
      const auto [a, turn, c, d] = std::tuple(entry(2 * m), entry(2 * m + 1), entry(2 * m + 2), entry(2 * m + 3));
      if (e % 2 == 0) {
        values[m] = -rate * (a * a + floor);
        values[m + 1] = (e + 1 < size ? rate : 0) * (turn - a * c);
      } else {
        values[m] = -rate * (turn + a * c);
        values[m + 1] = -rate * (c * c + d * d + floor);
      }
    }
  };
}

}  // namespace

TrainableMemory::TrainableMemory(MemoryModel memory, std::size_t variables)
    : memory_(std::move(memory)), m_(static_cast<Index>(variables)) {
  if (!memory_.network.widths.empty()) mlp_ = nn::Mlp(memory_.network.widths);
}

std::vector<double> TrainableMemory::parameters() const {
  std::vector<double> values(memory_.offset.size());
  values.insert(values.end(), memory_.network.weights.begin(), memory_.network.weights.end());
  values.insert(values.end(), memory_.encoder_weights.begin(), memory_.encoder_weights.end());
  return values;
}

MemoryModel TrainableMemory::with(const std::vector<double>& parameters) const {
  MemoryModel memory = memory_;
  auto next = parameters.begin();
  for (std::size_t entry = 0; entry < memory.offset.size(); ++entry)
    memory.offset[entry] += memory.scale[entry] * *next++;
  for (double& weight : memory.network.weights) weight = *next++;
  for (double& weight : memory.encoder_weights) weight = *next++;
  return memory;
}

template <typename Var>
MemoryBlocksOf<Var> TrainableMemory::blocks(const Var& parameters, const Var& inputs) const {
  auto& tape = *parameters.tape;
  const auto entries = std::ssize(memory_.offset);
  const Var scale = borrow_row(tape, memory_.scale);
  Var values = repeat_row(borrow_row(tape, memory_.offset) + scale * slice(parameters, 0, 1, entries), inputs.rows);
  if (!memory_.network.widths.empty()) {
    const Var weights = slice(parameters, entries, std::ssize(memory_.network.weights), 1);
    values = values + repeat_row(kMemoryNetworkGain * scale, inputs.rows) * mlp_(weights, inputs);
  }
  const auto block = static_cast<Index>(memory_.block);
  const Index rows = inputs.rows * static_cast<Index>(memory_.blocks());
  return {slice(values, 0, rows, m_ * block),
          stable_matrix(slice(values, rows * m_ * block, rows, block * block), block, memory_.slowest_rate)};
}

template <typename Var>
Var TrainableMemory::encoder(const Var& parameters, Index rows) const {
  const auto count = std::ssize(memory_.encoder_weights);
  if (rows == 0) rows = static_cast<Index>(memory_.size);
  return slice(parameters, parameters.rows * parameters.cols - count, rows, count / rows);
}

template MemoryBlocks TrainableMemory::blocks(const Var&, const Var&) const;
template MemoryBlocksOf<autodiff::FloatVar> TrainableMemory::blocks(const autodiff::FloatVar&,
                                                                    const autodiff::FloatVar&) const;
template Var TrainableMemory::encoder(const Var&, Index) const;
template autodiff::FloatVar TrainableMemory::encoder(const autodiff::FloatVar&, Index) const;

void add_state_dependence(MemoryModel& memory, const Space& space, std::uint64_t seed) {
  memory.network = make_network(space, {32, 32, std::ssize(memory.offset)}, seed, 1.5, 0);
}

Field memory_field(const MemoryModel& memory, const MassModel& mass, const Space& space) {
  const auto m = std::ssize(space);
  const auto d = static_cast<Index>(memory.size);
  const auto block = static_cast<Index>(memory.block);
  const double rate = 1 / memory.time_unit;
  const TrainableMemory trainable(memory, m);
  const std::vector<double> parameters = trainable.parameters();
  const auto evaluate = [=, factor = mass.mean_factor](Tape& tape, std::span<const double> points,
                                                       std::span<double> values) {
    const Var inputs = encode(tape, space, points).values;
    const MemoryBlocks blocks = trainable.blocks(borrow_row(tape, parameters), inputs);
    const Index rows = blocks.drift.rows;
    // Read by columns, the row-major R is Rᵀ.
    const Var coupling = matmul(slice(blocks.coupling, 0, rows * block, m), tape.borrow(factor.data(), m, m));
    for (Index point = 0; point < inputs.rows; ++point) {
      double* out = &values[point * (m + d) * d];
      std::fill_n(out + m * d, d * d, 0);
      for (Index first = 0, row = point; first < d; first += block, row += inputs.rows) {
        const Index width = std::min(block, d - first);
        for (Index c = 0; c < width; ++c) {
          for (Index i = 0; i < m; ++i) out[i * d + first + c] = rate * coupling.data[row + rows * (i * block + c)];
          for (Index r = 0; r < width; ++r) {
            out[(m + first + r) * d + first + c] = rate * blocks.drift.data[row + rows * (r * block + c)];
          }
        }
      }
    }
  };
  Field exact = taped_field(m, (m + d) * d, evaluate);
  if (block != 2) return exact;
  return FieldWithLanes{std::move(exact), space,
                        [=](const LaneUnits& units) { return pairs_in_lanes(memory, mass, units); }};
}

}  // namespace sdgle
