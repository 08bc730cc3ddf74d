#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

/// A job's options are one table, which the command line, a TOML file and Python's keywords all fill: as texts, a value
/// at a time.
namespace sdgle {

/// Checks one value and stores it. What it throws is reported as wrong usage, after the option's name and the value.
using ValueHandler = std::function<void(const std::string& value)>;

struct Option {
  std::string names;  ///< "-o,--output"; with no dash, a positional argument.
  std::string value;  ///< The value's name in the help, such as "DIR"; empty for a flag.
  std::string help;
  ValueHandler take;
  bool required = false;    ///< On the command line.
  bool repeated = false;    ///< The command line may give it more than once.
  bool list = false;        ///< If repeated, one use takes all the values up to the next option.
  bool commas = false;      ///< It has several values, which the command line separates by commas.
  bool names_file = false;  ///< An input: in a TOML file, its path starts at that file's folder.

  /// "--output"
  [[nodiscard]] std::string long_name() const { return names.substr(names.find(',') + 1); }

  /// Its name in TOML and Python: lag_range for --lag-range, and states for the repeated --state.
  [[nodiscard]] std::string key() const;

  /// Takes what TOML or Python gives: one value, or a list.
  void take_all(std::span<const std::string> values) const;
};

/// The handlers refer to their targets, which must outlive the table.
using Options = std::vector<Option>;

Options joined(std::initializer_list<Options> tables);

Option required(Option option);
Option repeated(Option option);
Option with_commas(Option option);
Option file_option(std::string names, std::string value, std::string help, std::filesystem::path& target);
Option files_option(std::string names, std::string help, std::vector<std::filesystem::path>& target);
Option seed_option(std::uint64_t& seed);

ValueHandler set_flag(bool& target);
ValueHandler set_text(std::string& target);
ValueHandler set_path(std::filesystem::path& target);
ValueHandler set_positive(double& target, double most = 1e308);
ValueHandler set_not_negative(double& target);
ValueHandler append_text(std::vector<std::string>& target);
ValueHandler append_number(std::vector<double>& target);

/// A finite number; "pi" and its multiples are understood.
double parse_number(std::string_view text);

/// A whole number within bounds. "1e6" is one.
std::size_t parse_count(std::string_view text, std::size_t least, std::size_t most);

/// The position of `text` among the words, in any letter case.
std::size_t parse_choice(std::string_view text, const std::vector<std::string_view>& words);

template <typename Integer>
ValueHandler set_count(Integer& target, std::size_t least, std::size_t most) {
  return [=, &target](const std::string& value) { target = static_cast<Integer>(parse_count(value, least, most)); };
}

/// The words are in the order of the enumeration.
template <typename Enumeration>
ValueHandler set_choice(Enumeration& target, std::vector<std::string_view> words) {
  return [&target, words = std::move(words)](const std::string& value) {
    target = static_cast<Enumeration>(parse_choice(value, words));
  };
}

ValueHandler set_word(std::string& target, std::vector<std::string_view> words);

}  // namespace sdgle
