#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "autodiff/tape.hpp"
#include "core/dynamics.hpp"
#include "models/parts.hpp"
#include "nn/mlp.hpp"

namespace sdgle {

/// Multiplies the memory's network. An Adam step moves all the weights of an output at once, and this keeps their sum
/// near the step of one shift.
inline constexpr double kMemoryNetworkGain = 0.1;

/// H̃ and Γ · time_unit for a batch of points. Row `point + points · k` holds block k: m × block, and block × block.
template <typename Var>
struct MemoryBlocksOf {
  Var coupling;
  Var drift;
};
using MemoryBlocks = MemoryBlocksOf<autodiff::Var>;

/// A MemoryModel as a function of the parameters that are trained: a shift of each offset in units of its scale, the
/// network's weights, and the encoder's.
class TrainableMemory {
 public:
  TrainableMemory(MemoryModel memory, std::size_t variables);

  /// The parameters that give the model as it is.
  [[nodiscard]] std::vector<double> parameters() const;
  /// The model that these parameters give.
  [[nodiscard]] MemoryModel with(const std::vector<double>& parameters) const;

  /// `inputs` are the encoded points.
  template <typename Var>
  [[nodiscard]] MemoryBlocksOf<Var> blocks(const Var& parameters, const Var& inputs) const;
  /// The encoder's weights as a matrix of this many rows; by default size × (taps · m).
  template <typename Var>
  [[nodiscard]] Var encoder(const Var& parameters, autodiff::Index rows = 0) const;

 private:
  MemoryModel memory_;
  autodiff::Index m_;
  nn::Mlp mlp_;
};

/// Gives constant memory a network that starts at zero, so that training can make it depend on the state.
void add_state_dependence(MemoryModel& memory, const Space& space, std::uint64_t seed);

/// H, then Γ.
Field memory_field(const MemoryModel& memory, const MassModel& mass, const Space& space);

}  // namespace sdgle
