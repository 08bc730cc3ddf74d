#pragma once

#include <cstddef>
#include <filesystem>

#include <sys/types.h>

namespace sdgle {

/// For a program's main(). SIGINT, SIGTERM and SIGHUP then remove the files and kill the children marked below before
/// they end the process, and a write beyond the limit on file size fails with an error instead of ending it.
void clean_up_on_signals();

/// Marks a temporary file for as long as this object lives.
class RemovedOnSignal {
 public:
  explicit RemovedOnSignal(const std::filesystem::path& path);
  RemovedOnSignal(const RemovedOnSignal&) = delete;
  RemovedOnSignal& operator=(const RemovedOnSignal&) = delete;
  ~RemovedOnSignal();

 private:
  std::size_t slot_ = 0;
};

/// Marks a child process likewise.
class KilledOnSignal {
 public:
  explicit KilledOnSignal(pid_t child);
  KilledOnSignal(const KilledOnSignal&) = delete;
  KilledOnSignal& operator=(const KilledOnSignal&) = delete;
  ~KilledOnSignal();

 private:
  std::size_t slot_ = 0;
};

}  // namespace sdgle
