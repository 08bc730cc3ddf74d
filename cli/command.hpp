#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "pipeline/options.hpp"

namespace sdgle {

/// One subcommand, or a whole program. Its handlers fill a struct that `run` shares, through a std::shared_ptr.
struct Command {
  std::string name;
  std::string help;
  Options options;
  std::function<void()> run;

  Option& add(std::string names, std::string value, std::string option_help, ValueHandler take);
};

/// --threads and --quiet, which take effect as they are read.
void add_threads_and_quiet(Command& command);

/// The body of a main(): reads the arguments, runs, reports any error, and returns the exit status:
/// 0 done, 1 failed, 2 wrong usage.
int run_program(const Command& program, const std::vector<Command>& subcommands, int argc, char** argv) noexcept;

/// A result, on standard output. Throws if it could not be written.
void print_result(std::string_view text);

}  // namespace sdgle
