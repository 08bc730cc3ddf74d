#include "sampling/engines/ranks.hpp"

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <exception>
#include <limits>
#include <thread>

#include <omp.h>
#ifdef SDGLE_HAS_MPI
#include <mpi.h>
#endif

#include "core/archive.hpp"
#include "core/progress.hpp"
#include "sampling/executor.hpp"

namespace sdgle {
namespace {

// The variable in which a launcher says that it started several processes: Open MPI's, MPICH's or Intel's, or srun.
const char* launcher_variable() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    if (const char* value = std::getenv(name)) return std::strtol(value, nullptr, 10) > 1 ? name : nullptr;
  }
  return nullptr;
}

// A shell that srun opened has the variable too, though it starts one process.
[[noreturn]] void refuse_launch(std::string_view problem) {
  fail("{0} says that several processes were launched, but {1}. If there is only one, unset {0}", launcher_variable(),
       problem);
}

#ifdef SDGLE_HAS_MPI

void join_ranks(int& rank, int& size) {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  if (size > 1) return;
  MPI_Finalize();
  refuse_launch("MPI joined none of them. Use the mpirun of the MPI that sdgle was built with, or srun --mpi=pmix");
}

void leave_ranks() { MPI_Finalize(); }

void send_to_rank(int rank, const std::string& bytes) {
  if (bytes.size() > static_cast<std::size_t>(std::numeric_limits<int>::max())) {
    fail("one rank's share of a round takes {} bytes, more than an MPI message holds; use more ranks", bytes.size());
  }
  MPI_Send(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, rank, 0, MPI_COMM_WORLD);
}

// Sleeps between looks: a blocking receive would spin on a core that the MD or the training could use.
std::string receive_from_rank(int rank) {
  MPI_Status status;
  for (int arrived = 0;;) {
    MPI_Iprobe(rank, 0, MPI_COMM_WORLD, &arrived, &status);
    if (arrived != 0) break;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  int size = 0;
  MPI_Get_count(&status, MPI_BYTE, &size);
  std::string bytes(static_cast<std::size_t>(size), '\0');
  MPI_Recv(bytes.data(), size, MPI_BYTE, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  return bytes;
}

#else

[[noreturn]] void refuse_without_mpi() {
  refuse_launch("this sdgle was built without MPI. Install MPI with its headers and build again");
}

void join_ranks(int& /*rank*/, int& /*size*/) { refuse_without_mpi(); }
void leave_ranks() {}
void send_to_rank(int /*rank*/, const std::string& /*bytes*/) { refuse_without_mpi(); }
std::string receive_from_rank(int /*rank*/) { refuse_without_mpi(); }

#endif

// The message of whatever the work throws; empty if it succeeds.
std::string failure_of(const std::function<void()>& work) {
  try {
    work();
    return {};
  } catch (const std::exception& problem) {
    return *problem.what() == '\0' ? "an unknown failure" : problem.what();
  }
}

}  // namespace

void check_cores(std::size_t threads) {
  const auto cores = static_cast<std::size_t>(omp_get_num_procs());
  if (threads <= cores) return;
  warn(fmt::format(
      "a walker has {0} threads, but this process may use only {1} core(s), so they take turns. mpirun binds "
      "each rank to one core unless told --bind-to none or --map-by slot:PE={0}; srun needs --cpus-per-task={0}",
      threads, cores));
}

bool has_mpi() {
#ifdef SDGLE_HAS_MPI
  return true;
#else
  return false;
#endif
}

Ranks::Ranks() {
  if (launcher_variable() != nullptr) join_ranks(rank_, size_);
}

Ranks::~Ranks() {
  if (size_ == 1) return;
  // An empty message means that there is no more work.
  for (int rank = 1; leads() && rank < size_; ++rank) failure_of([&] { send_to_rank(rank, {}); });
  leave_ranks();
}

void Ranks::execute(const Engine& engine, std::span<WalkerTask> tasks) const {
  const auto share = [&](int rank) {
    const auto boundary = [&](int r) { return tasks.size() * static_cast<std::size_t>(r) / size_; };
    return tasks.subspan(boundary(rank), boundary(rank + 1) - boundary(rank));
  };
  for (int rank = 1; rank < size_; ++rank) {
    send_to_rank(rank, pack(std::vector<WalkerTask>(share(rank).begin(), share(rank).end())));
  }
  std::exception_ptr own_failure;
  try {
    execute_on_threads(engine, share(0));
  } catch (...) {
    own_failure = std::current_exception();
  }
  // Every answer is taken before any throw, or its sender would wait for ever.
  std::vector<std::string> answers(size_);
  for (int rank = 1; rank < size_; ++rank) answers[rank] = receive_from_rank(rank);
  if (own_failure) std::rethrow_exception(own_failure);
  for (int rank = 1; rank < size_; ++rank) {
    std::string failure;
    std::vector<WalkerTask> done;
    unpack(answers[rank], "a message from another rank", failure, done);
    if (!failure.empty()) fail("rank {} of {} failed: {}", rank, size_, failure);
    std::ranges::move(done, share(rank).begin());
  }
}

void Ranks::serve(const std::function<std::unique_ptr<Engine>()>& make) const {
  std::unique_ptr<Engine> engine;
  for (std::string request; !(request = receive_from_rank(0)).empty();) {
    const std::string failure = failure_of([&] {
      std::vector<WalkerTask> tasks;
      unpack(request, "a message from rank 0", tasks);
      if (!engine) engine = make();
      execute_on_threads(*engine, tasks);
      send_to_rank(0, pack(std::string(), tasks));
    });
    if (!failure.empty()) send_to_rank(0, pack(failure, std::vector<WalkerTask>()));
  }
}

}  // namespace sdgle
