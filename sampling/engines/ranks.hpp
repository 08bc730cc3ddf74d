#pragma once

#include <functional>
#include <memory>
#include <span>

#include "sampling/engine.hpp"

namespace sdgle {

/// The processes that `mpirun` or `srun` started together, or this one alone. Rank 0 leads: it runs the sampler and
/// writes every result. The others only serve it with MD. Without a launcher MPI is never started.
///
/// Every rank makes one Ranks, once, and only the thread that made it may use it.
class Ranks {
 public:
  Ranks();
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;

  /// The leader's dismisses the others, whether it succeeded or failed.
  ~Ranks();

  [[nodiscard]] bool leads() const { return rank_ == 0; }
  [[nodiscard]] int size() const { return size_; }

  /// The leader's Executor: gives each rank an equal share of the tasks, its own included. Throws the failure of the
  /// lowest rank that had one, once all have answered.
  void execute(const Engine& engine, std::span<WalkerTask> tasks) const;

  /// The others' whole job. The engine is made when the first tasks arrive; any failure goes to the leader.
  void serve(const std::function<std::unique_ptr<Engine>()>& make) const;

 private:
  int rank_ = 0;
  int size_ = 1;
};

/// Warns if this process may use fewer cores than one walker has threads, as under a launcher that binds it to one.
void check_cores(std::size_t threads);

/// Whether this build can spread walkers over ranks.
bool has_mpi();

}  // namespace sdgle
