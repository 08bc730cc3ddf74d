#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/format.h>

namespace sdgle {

/// The settings of a GROMACS .mdp file. As for grompp, case, `-` and `_` do not matter in a key, and a key without a
/// value counts as absent.
class Mdp {
 public:
  /// `source` names the file in errors.
  Mdp(std::string_view text, std::string source);

  /// A value that is one of grompp's fixed choices, in lower case and without `-` and `_`.
  [[nodiscard]] std::string choice(std::string_view key, std::string_view fallback) const;

  [[nodiscard]] std::vector<std::string> words(std::string_view key) const;
  [[nodiscard]] std::vector<double> numbers(std::string_view key) const;
  [[nodiscard]] double number(std::string_view key, double fallback) const;

  template <typename Value>
  void set(std::string_view key, const Value& value) {
    set_text(key, fmt::format("{}", value));
  }

  /// Drops every key that starts like this.
  void erase_all(std::string_view prefix);

  /// Throws "FILE:LINE: key = value: problem".
  [[noreturn]] void refuse(std::string_view key, std::string_view problem) const;

  [[nodiscard]] const std::string& source() const { return source_; }
  [[nodiscard]] std::string text() const;

 private:
  struct Setting {
    std::string key;  // as it was spelled
    std::string value;
    std::size_t line = 0;
  };

  void set_text(std::string_view key, std::string value);

  std::string source_;
  std::map<std::string, Setting> settings_;
};

}  // namespace sdgle
