#pragma once

#include <stdexcept>
#include <utility>

#include <fmt/format.h>

namespace sdgle {

/// A failure whose message is meant for the user: the cause, and what would mend it. The command exits with 1.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A missing or impossible option. The command exits with 2.
class UsageError : public Error {
 public:
  using Error::Error;
};

/// A simulation whose step was too long for its model.
class UnstableRun : public Error {
 public:
  using Error::Error;
};

template <typename Kind = Error, typename... Args>
[[noreturn]] void fail(fmt::format_string<Args...> format, Args&&... args) {
  throw Kind(fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace sdgle
