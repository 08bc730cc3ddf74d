#include "models/memory.hpp"

#include <algorithm>
#include <utility>

#include "autodiff/operations.hpp"
#include "autodiff/small_matrices.hpp"
#include "models/inputs.hpp"

namespace sdgle {

using autodiff::Index;
using autodiff::Tape;
using autodiff::Var;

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

MemoryBlocks TrainableMemory::blocks(const Var& parameters, const Var& inputs) const {
  Tape& tape = *parameters.tape;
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

Var TrainableMemory::encoder(const Var& parameters, Index rows) const {
  const auto count = std::ssize(memory_.encoder_weights);
  if (rows == 0) rows = static_cast<Index>(memory_.size);
  return slice(parameters, parameters.rows * parameters.cols - count, rows, count / rows);
}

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
  return taped_field(m, (m + d) * d, evaluate);
}

}  // namespace sdgle
