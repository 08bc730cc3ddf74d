#include "core/process.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <string_view>
#include <system_error>

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/error.hpp"
#include "core/signals.hpp"

namespace sdgle {
namespace {

std::string process_error_text(int code) { return std::generic_category().message(code); }

// One of a child's standard streams. Files rather than pipes, so that neither side can block the other.
class ChildStream {
 public:
  /// In memory if the path is empty.
  explicit ChildStream(const std::filesystem::path& path = {})
      : descriptor_(path.empty() ? memfd_create("sdgle", MFD_CLOEXEC)
                                 : open(path.c_str(), O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)) {
    if (descriptor_ < 0) {
      fail("cannot create {}: {}", path.empty() ? "a file in memory" : path.string(), process_error_text(errno));
    }
  }
  ChildStream(const ChildStream&) = delete;
  ChildStream& operator=(const ChildStream&) = delete;
  ~ChildStream() { close(descriptor_); }

  [[nodiscard]] int descriptor() const { return descriptor_; }

  void fill(std::string_view text) const {
    for (std::size_t done = 0; done < text.size();) {
      const ssize_t count = pwrite(descriptor_, text.data() + done, text.size() - done, static_cast<off_t>(done));
      if (count < 0 && errno != EINTR) fail("cannot store a program's input: {}", process_error_text(errno));
      if (count > 0) done += static_cast<std::size_t>(count);
    }
  }

  [[nodiscard]] std::string text() const {
    std::string all;
    std::array<char, 1 << 14> buffer{};
    for (;;) {
      const ssize_t count = pread(descriptor_, buffer.data(), buffer.size(), static_cast<off_t>(all.size()));
      if (count == 0) return all;
      if (count < 0 && errno != EINTR) fail("cannot read a program's output: {}", process_error_text(errno));
      if (count > 0) all.append(buffer.data(), static_cast<std::size_t>(count));
    }
  }

 private:
  int descriptor_;
};

std::vector<std::string> child_environment(const Invocation& command) {
  std::vector<std::string> hidden = command.hidden_environment;
  std::vector<std::string> entries;
  for (const auto& [name, value] : command.environment) {
    hidden.push_back(name + '=');
    entries.push_back(fmt::format("{}={}", name, value));
  }
  for (char** ours = environ; *ours != nullptr; ++ours) {
    const std::string_view entry = *ours;
    if (std::ranges::none_of(hidden, [&](const std::string& start) { return entry.starts_with(start); })) {
      entries.emplace_back(entry);
    }
  }
  return entries;
}

std::vector<char*> null_terminated(std::vector<std::string>& texts) {
  std::vector<char*> pointers(texts.size() + 1, nullptr);
  std::ranges::transform(texts, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

pid_t start_child(const std::filesystem::path& program, const Invocation& command, const std::array<int, 3>& streams) {
  std::vector<std::string> arguments = command.arguments;
  std::vector<std::string> environment = child_environment(command);
  const std::vector<char*> argv = null_terminated(arguments);
  const std::vector<char*> envp = null_terminated(environment);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int stream = 0; stream < 3; ++stream) posix_spawn_file_actions_adddup2(&actions, streams[stream], stream);
  if (!command.directory.empty()) posix_spawn_file_actions_addchdir_np(&actions, command.directory.c_str());
  // Signals that this thread blocks must still reach the child.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t none;
  sigemptyset(&none);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);

  pid_t child = 0;
  const int code = posix_spawn(&child, program.c_str(), &actions, &attributes, argv.data(), envp.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (code != 0) fail("cannot start {}: {}", program.string(), process_error_text(code));
  return child;
}

int wait_for_child(pid_t child) {
  const KilledOnSignal mark(child);
  int status = 0;
  while (waitpid(child, &status, 0) < 0) {
    if (errno != EINTR) fail("lost track of process {}: {}", child, process_error_text(errno));
  }
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

bool is_executable_file(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) && access(path.c_str(), X_OK) == 0;
}

}  // namespace

std::optional<std::filesystem::path> find_program(const std::string& name) {
  if (name.find('/') != std::string::npos) {
    return is_executable_file(name) ? std::optional(std::filesystem::absolute(name)) : std::nullopt;
  }
  const char* variable = std::getenv("PATH");
  const std::string_view folders = variable != nullptr ? variable : "/usr/local/bin:/usr/bin:/bin";
  for (std::size_t start = 0; start < folders.size();) {
    const std::size_t end = std::min(folders.find(':', start), folders.size());
    const std::filesystem::path candidate = std::filesystem::path(folders.substr(start, end - start)) / name;
    if (end > start && is_executable_file(candidate)) return std::filesystem::absolute(candidate);
    start = end + 1;
  }
  return std::nullopt;
}

ProcessResult run_process(const Invocation& command) {
  if (command.arguments.empty()) fail("a command needs the name of a program");
  const std::string& name = command.arguments.front();
  const std::optional<std::filesystem::path> program = find_program(name);
  if (!program) fail("cannot find the program '{}': install it, add its folder to PATH, or give its full path", name);
  if (!command.directory.empty() && !std::filesystem::is_directory(command.directory)) {
    fail("cannot run {} in {}: there is no such folder", name, command.directory.string());
  }
  const ChildStream input;
  const ChildStream output(command.log);
  const ChildStream errors;
  input.fill(command.input);
  const int error_stream = command.log.empty() ? errors.descriptor() : output.descriptor();
  const int status =
      wait_for_child(start_child(*program, command, {input.descriptor(), output.descriptor(), error_stream}));
  return {status, output.text(), errors.text()};
}

}  // namespace sdgle
