#include "core/signals.hpp"

#include <array>
#include <atomic>
#include <climits>
#include <csignal>

#include <unistd.h>

#include "core/limits.hpp"

namespace sdgle {
namespace {

// A signal handler may neither lock nor allocate, so the paths stand in a fixed table.
struct MarkedPath {
  std::atomic<bool> taken = false;
  std::atomic<bool> ready = false;
  std::array<char, PATH_MAX> text{};
};

std::array<MarkedPath, 64> marked_paths;
std::array<std::atomic<pid_t>, limits::kThreads> marked_children;

void remove_marked_and_end(int signal) {
  // mdrun would take a SIGTERM as a request to run on to its next checkpoint.
  for (const pid_t child : marked_children) {
    if (child > 0) kill(child, SIGKILL);
  }
  for (const MarkedPath& marked : marked_paths) {
    if (marked.ready) unlink(marked.text.data());
  }
  // Ending by the signal itself tells a shell or a scheduler what happened.
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

void clean_up_on_signals() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    // What nohup or the shell has set to be ignored stays ignored.
    if (std::signal(signal, remove_marked_and_end) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
  std::signal(SIGXFSZ, SIG_IGN);
}

RemovedOnSignal::RemovedOnSignal(const std::filesystem::path& path) {
  while (slot_ < marked_paths.size() && marked_paths[slot_].taken.exchange(true)) ++slot_;
  if (slot_ == marked_paths.size()) return;
  MarkedPath& marked = marked_paths[slot_];
  marked.text[path.native().copy(marked.text.data(), marked.text.size() - 1)] = '\0';
  marked.ready = true;
}

RemovedOnSignal::~RemovedOnSignal() {
  if (slot_ == marked_paths.size()) return;
  marked_paths[slot_].ready = false;
  marked_paths[slot_].taken = false;
}

KilledOnSignal::KilledOnSignal(pid_t child) {
  for (pid_t none = 0; slot_ < marked_children.size() && !marked_children[slot_].compare_exchange_strong(none, child);
       none = 0)
    ++slot_;
}

KilledOnSignal::~KilledOnSignal() {
  if (slot_ < marked_children.size()) marked_children[slot_] = 0;
}

}  // namespace sdgle
