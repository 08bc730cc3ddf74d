#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <mutex>
#include <string>
#include <string_view>

namespace sdgle {

/// Silences progress and notes. Warnings are still shown.
void set_quiet(bool quiet);

/// One line on standard error.
void note(std::string_view message);
void warn(std::string_view message);

/// For a host such as Python, which shows messages itself: they go to `listener` instead of standard error. It is
/// called from any thread, and must be set while no work is under way.
enum class Message { kProgress, kNote, kWarning };
void set_listener(std::function<void(Message, std::string_view)> listener);

/// While this is on, all long work ends at its next Progress::advance(), with an Error. Checkpoints stay.
void set_stop_requested(bool stop);

/// While one lives, notes and warnings are dropped: for a trial, whose doubts the real work will repeat.
class Silence {
 public:
  Silence();
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  ~Silence();
};

/// Shows on standard error how far a job is, and the time left. A job that ends within a second shows nothing, and
/// neither does one that runs inside another.
class Progress {
 public:
  Progress(std::string label, std::size_t total);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// Safe from any thread.
  void advance(std::size_t amount = 1);

 private:
  using Clock = std::chrono::steady_clock;

  std::string label_;
  std::size_t total_;
  bool outermost_;
  bool shown_ = false;
  std::atomic<std::size_t> done_ = 0;
  Clock::time_point start_ = Clock::now();
  double next_report_ = 1;  // seconds from the start
  std::mutex mutex_;
};

}  // namespace sdgle
