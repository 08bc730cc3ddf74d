#include "core/progress.hpp"

#include <algorithm>
#include <cstdio>
#include <utility>

#include <fmt/format.h>
#include <unistd.h>

#include "core/error.hpp"

namespace sdgle {
namespace {

std::atomic<bool> is_quiet = false;
std::atomic<bool> stop_requested = false;
std::atomic<int> open_jobs = 0;
thread_local int silences = 0;
std::function<void(Message, std::string_view)> message_listener;

bool on_terminal() { return !message_listener && isatty(STDERR_FILENO) != 0; }

// On a terminal, a progress line is overwritten by whatever follows it.
void show_line(Message kind, std::string_view text) {
  if (silences > 0 && kind != Message::kProgress) return;
  if (message_listener) return message_listener(kind, text);
  const bool stays = kind != Message::kProgress || !on_terminal();
  const std::string line = fmt::format("{}{}{}{}", on_terminal() ? "\r\033[K" : "",
                                       kind == Message::kWarning ? "warning: " : "", text, stays ? "\n" : "");
  std::fputs(line.c_str(), stderr);
}

std::string duration_text(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", seconds);
  if (seconds < 6000) return fmt::format("{:.0f} min", seconds / 60);
  return fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

void set_quiet(bool quiet) { is_quiet = quiet; }

void note(std::string_view message) {
  if (!is_quiet) show_line(Message::kNote, message);
}

void warn(std::string_view message) { show_line(Message::kWarning, message); }

void set_listener(std::function<void(Message, std::string_view)> listener) { message_listener = std::move(listener); }

void set_stop_requested(bool stop) { stop_requested = stop; }

Silence::Silence() { ++silences; }

Silence::~Silence() { --silences; }

Progress::Progress(std::string label, std::size_t total)
    : label_(std::move(label)), total_(std::max<std::size_t>(total, 1)), outermost_(open_jobs++ == 0) {}

Progress::~Progress() {
  --open_jobs;
  if (shown_ && on_terminal()) std::fputs("\r\033[K", stderr);
}

void Progress::advance(std::size_t amount) {
  if (stop_requested) fail("stopped on request");
  const double share = std::min(1.0, static_cast<double>(done_ += amount) / static_cast<double>(total_));
  if (is_quiet || !outermost_ || share <= 0) return;
  const std::unique_lock lock(mutex_, std::try_to_lock);
  const double elapsed = std::chrono::duration<double>(Clock::now() - start_).count();
  if (!lock || elapsed < next_report_) return;
  next_report_ = elapsed + (on_terminal() || message_listener ? 0.2 : std::clamp(elapsed, 10.0, 60.0));
  shown_ = true;
  show_line(Message::kProgress,
            fmt::format("{}: {:.0f} %, {} left", label_, 100 * share, duration_text(elapsed * (1 - share) / share)));
}

}  // namespace sdgle
