#include "cli/command.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <new>
#include <system_error>
#include <utility>

#include <CLI/CLI.hpp>
#include <unistd.h>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/signals.hpp"
#include "core/text.hpp"

namespace sdgle {
namespace {

// A comma inside brackets belongs to a name, as in "dist(1,2)".
std::vector<std::string> split_option_list(std::string_view text) {
  std::vector<std::string> entries(1);
  int depth = 0;
  for (const char character : text) {
    depth += (character == '(' || character == '[') - (character == ')' || character == ']');
    if (character == ',' && depth <= 0) {
      entries.emplace_back();
    } else {
      entries.back().push_back(character);
    }
  }
  for (std::string& entry : entries) {
    entry = std::string(trimmed(entry));
    if (entry.empty()) fail("a value is missing; separate the values by single commas");
  }
  return entries;
}

void take_option_value(const Option& option, const std::string& value) {
  try {
    option.take_all(option.commas ? split_option_list(value) : std::vector{value});
  } catch (const Error& problem) {
    fail<UsageError>("{} {}: {}", option.long_name(), quoted_excerpt(value), problem.what());
  }
}

void declare_options(CLI::App& app, const Command& command) {
  for (const Option& option : command.options) {
    const bool positional = !option.names.starts_with('-');
    if (option.value.empty() && !positional) {
      app.add_flag_callback(
          option.names, [&option] { option.take("true"); }, option.help);
      continue;
    }
    const auto take_all = [&option](const CLI::results_t& values) {
      for (const std::string& value : values) take_option_value(option, value);
      return true;
    };
    CLI::Option* declared = app.add_option(option.names, take_all, option.help);
    declared->type_name(option.value)->required(option.required);
    if (option.repeated) declared->expected(1, -1)->allow_extra_args(positional || option.list);
  }
}

// CLI11 would only say that a subcommand is required.
void require_known_subcommand(const std::vector<Command>& subcommands, std::string_view word) {
  if (subcommands.empty() || word.starts_with('-')) return;
  if (std::ranges::find(subcommands, word, &Command::name) != subcommands.end()) return;
  std::string known;
  for (const Command& command : subcommands) known += fmt::format("{}{}", known.empty() ? "" : ", ", command.name);
  if (word.empty()) fail<UsageError>("give a command: {}; --help says more", known);
  fail<UsageError>("there is no command {}; the commands are {}", quoted_excerpt(word), known);
}

void parse_and_run(const Command& program, const std::vector<Command>& subcommands, int argc, char** argv) {
  require_known_subcommand(subcommands, argc > 1 ? argv[1] : "");
  CLI::App app(program.help, program.name);
  app.set_version_flag("--version", program.name + " " SDGLE_VERSION);
  declare_options(app, program);
  for (const Command& command : subcommands) declare_options(*app.add_subcommand(command.name, command.help), command);
  if (!subcommands.empty()) app.require_subcommand(0, 1);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return;
  } catch (const CLI::ParseError& problem) {
    const auto chosen = app.get_subcommands();
    fail<UsageError>("{}; see {} {}--help", problem.what(), program.name,
                     chosen.empty() ? "" : chosen.front()->get_name() + " ");
  }
  for (const Command& command : subcommands) {
    if (app.got_subcommand(command.name)) return command.run();
  }
  require_known_subcommand(subcommands, "");
  program.run();
}

int report_failure(const char* message, int status) {
  // A progress line may still stand on a terminal.
  std::fprintf(stderr, "%serror: %s\n", isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "", message);
  return status;
}

}  // namespace

Option& Command::add(std::string names, std::string value, std::string option_help, ValueHandler take) {
  return options.emplace_back(Option{std::move(names), std::move(value), std::move(option_help), std::move(take)});
}

void add_threads_and_quiet(Command& command) {
  command.add("--threads", "N", "Threads to use (default: all cores); the result does not depend on it",
              [](const std::string& value) { set_threads(static_cast<int>(parse_count(value, 0, limits::kThreads))); });
  command.add("-q,--quiet", "", "Show no progress; warnings are still shown",
              [](const std::string&) { set_quiet(true); });
}

int run_program(const Command& program, const std::vector<Command>& subcommands, int argc, char** argv) noexcept {
  try {
    clean_up_on_signals();
    parse_and_run(program, subcommands, argc, argv);
    return 0;
  } catch (const UsageError& problem) {
    return report_failure(problem.what(), 2);
  } catch (const std::bad_alloc&) {
    return report_failure("out of memory: use fewer frames, columns or replicas", 1);
  } catch (const std::exception& problem) {
    return report_failure(problem.what(), 1);
  }
}

void print_result(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) return;
  const std::string cause = std::generic_category().message(errno);
  fail("cannot write to standard output: {}", cause);
}

}  // namespace sdgle
