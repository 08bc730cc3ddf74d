#include "core/atomic_file.hpp"

#include <csignal>

#include <gmock/gmock.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/output_guards.hpp"
#include "core/process.hpp"
#include "tests/scratch.hpp"

namespace sdgle::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Runs `work` in a child process; returns its exit status, or minus the signal that ended it.
template <typename Work>
int in_child(const Work& work) {
  const pid_t child = fork();
  if (child == 0) {
    for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, SIG_DFL);
    clean_up_on_signals();
    _exit(work());
  }
  int status = 0;
  waitpid(child, &status, 0);
  return WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
}

TEST(Signals, EndAChildProcessToo) {
  const Scratch scratch;
  const std::string script = "sleep 0.3; kill -TERM $PPID; sleep 0.5; touch survived";
  EXPECT_EQ(in_child([&] {
              return run_process({.arguments = {"sh", "-c", script}, .directory = scratch / ""}).status;
            }),
            -SIGTERM);
  sleep(1);
  EXPECT_THAT(scratch.names(), ElementsAre());
}

TEST(AtomicFile, AppearsOnlyAtCommit) {
  const Scratch scratch;
  AtomicFile file(scratch.write("out", "old"));
  file.append("new ");
  file.write_at(8, "end");
  file.append("mid ");
  EXPECT_EQ(scratch.read("out"), "old");
  file.commit();
  EXPECT_EQ(scratch.read("out"), "new mid end");
  EXPECT_THAT(scratch.names(), ElementsAre("out"));
}

TEST(AtomicFile, LeavesNothingWhenAbandoned) {
  const Scratch scratch;
  AtomicFile(scratch / "out").append("half");
  require_writable(scratch / "other");
  EXPECT_THAT(scratch.names(), ElementsAre());
}

TEST(AtomicFile, FollowsALinkAndKeepsPermissions) {
  const Scratch scratch;
  chmod(scratch.write("real", "old").c_str(), 0640);
  std::filesystem::create_symlink("real", scratch / "link");
  write_atomically(scratch / "link", "new");
  EXPECT_TRUE(std::filesystem::is_symlink(scratch / "link"));
  EXPECT_EQ(scratch.read("real"), "new");
  EXPECT_EQ(std::filesystem::status(scratch / "real").permissions(), std::filesystem::perms(0640));
}

TEST(AtomicFile, RefusesWhatIsNoFile) {
  const Scratch scratch;
  mkfifo((scratch / "pipe").c_str(), 0600);
  std::filesystem::create_symlink("loop", scratch / "loop");
  EXPECT_THAT(error_of([&] { require_writable(scratch.folder()); }), HasSubstr("it is a folder"));
  EXPECT_THAT(error_of([&] { require_writable(scratch / "pipe"); }), HasSubstr("a device or a pipe"));
  EXPECT_THAT(error_of([&] { require_writable(scratch / "loop"); }), HasSubstr("loop"));
  EXPECT_THAT(error_of([&] { require_writable(scratch / "missing/out"); }), HasSubstr("there is no folder"));
  EXPECT_THAT(error_of([&] { AtomicFile(scratch / "out").require_room(1ULL << 62); }), HasSubstr("GB free"));
}

TEST(AtomicFile, AWriteThatFindsNoRoomKeepsThePreviousFile) {
  const Scratch scratch;
  const auto path = scratch.write("out", "old");
  const int named_the_file = in_child([&] {
    const rlimit limit{1000, 1000};
    setrlimit(RLIMIT_FSIZE, &limit);
    return error_of([&] { write_atomically(path, std::string(5000, 'x')); })
        .starts_with("cannot write " + path.string());
  });
  EXPECT_EQ(named_the_file, 1);
  EXPECT_EQ(scratch.read("out"), "old");
  EXPECT_THAT(scratch.names(), ElementsAre("out"));
}

TEST(AtomicFile, ASignalDuringAWriteKeepsThePreviousFile) {
  for (const int signal : {SIGINT, SIGTERM, SIGKILL}) {
    const Scratch scratch;
    const auto path = scratch.write("out", "old");
    const int ending = in_child([&] {
      AtomicFile file(path);
      file.append("half");
      if (signal == SIGKILL) return raise(signal);
      const RemovedOnSignal marked(scratch.write("temporary", ""));
      return raise(signal);
    });
    EXPECT_EQ(ending, -signal);
    EXPECT_EQ(scratch.read("out"), "old");
    if (signal == SIGKILL) continue;
    EXPECT_THAT(scratch.names(), ElementsAre("out"));
  }
}

TEST(FolderLock, KeepsASecondRunOutUntilTheFirstEnds) {
  const Scratch scratch;
  const auto folder = scratch / "new/run";
  const auto lock = [&] { const FolderLock held(folder); };
  {
    const FolderLock first(folder);
    EXPECT_THAT(error_of(lock), HasSubstr("another run is writing to"));
  }
  const int ending = in_child([&] {
    const FolderLock killed(folder);
    return raise(SIGKILL);
  });
  EXPECT_EQ(ending, -SIGKILL);
  EXPECT_EQ(error_of(lock), "no error");
  EXPECT_TRUE(std::filesystem::is_empty(folder));
}

TEST(OutputGuard, KnowsAnInputUnderAnyName) {
  const Scratch scratch;
  const std::vector inputs = {scratch.write("a", "1"), scratch.write("b", "2")};
  std::filesystem::create_symlink("b", scratch / "soft");
  std::filesystem::create_hard_link(inputs[1], scratch / "hard");
  for (const char* name : {"b", "./b", "soft", "hard"}) {
    EXPECT_THAT(error_of<UsageError>([&] { require_not_an_input(scratch / name, inputs); }), HasSubstr("overwrite"));
  }
  EXPECT_EQ(error_of([&] { require_not_an_input(scratch.write("c", "2"), inputs); }), "no error");
}

}  // namespace
}  // namespace sdgle::testing
