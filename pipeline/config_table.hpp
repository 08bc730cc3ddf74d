#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace sdgle {

/// One table of a TOML file. Every error is a UsageError that names the file, the line, the key and the value.
/// A getter without a fallback requires its key.
class ConfigTable {
 public:
  /// The top table of a file, or of text that stands for the file `source`.
  static ConfigTable read(const std::filesystem::path& path);
  static ConfigTable parse(std::string_view text, const std::filesystem::path& source);

  /// Refuses any other key, and names the nearest of these. Call it before the getters.
  void allow_only(const std::vector<std::string_view>& keys) const;

  [[nodiscard]] bool has(std::string_view key) const;

  [[nodiscard]] double number(std::string_view key, std::optional<double> fallback = {}) const;    ///< Finite.
  [[nodiscard]] double positive(std::string_view key, std::optional<double> fallback = {}) const;  ///< Above 0.
  [[nodiscard]] std::size_t count(std::string_view key, std::size_t least, std::size_t most,
                                  std::optional<std::size_t> fallback = {}) const;
  [[nodiscard]] bool flag(std::string_view key, bool fallback) const;
  [[nodiscard]] std::string text(std::string_view key, const std::optional<std::string>& fallback = {}) const;

  /// One of `choices`; the error names the nearest.
  [[nodiscard]] std::string choice(std::string_view key, const std::vector<std::string_view>& choices,
                                   const std::optional<std::string>& fallback = {}) const;

  /// A file that exists, as an absolute path. A relative one starts at the configuration's folder.
  [[nodiscard]] std::filesystem::path file(std::string_view key) const;
  [[nodiscard]] std::vector<std::filesystem::path> files(std::string_view key) const;  ///< Empty when absent.

  /// Lists, empty when the key is absent. A single value is a list of one. Numbers may be `inf`, but not `nan`.
  [[nodiscard]] std::vector<double> numbers(std::string_view key) const;
  [[nodiscard]] std::vector<std::size_t> counts(std::string_view key, std::size_t least, std::size_t most) const;
  [[nodiscard]] std::vector<std::string> texts(std::string_view key) const;

  /// Values of any kind, as a command line would spell them.
  [[nodiscard]] std::vector<std::string> spellings(std::string_view key) const;

  /// `[this.key]`, empty when absent, and `[[this.key]]`.
  [[nodiscard]] ConfigTable table(std::string_view key) const;
  [[nodiscard]] std::vector<ConfigTable> tables(std::string_view key) const;

  /// Throws "FILE:LINE: key = value: problem", for a check of the caller's own.
  [[noreturn]] void refuse(std::string_view key, std::string_view problem) const;

  /// The keys and values in a fixed order and spelling, to tell whether two tables say the same. A value that
  /// names a file stands for that file's content.
  [[nodiscard]] std::string canonical(const std::vector<std::string_view>& ignored_keys = {}) const;

 private:
  struct Node;
  explicit ConfigTable(std::shared_ptr<const Node> node) : node_(std::move(node)) {}

  std::shared_ptr<const Node> node_;
};

}  // namespace sdgle
