#include "pipeline/config_table.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <toml++/toml.h>

#include "core/error.hpp"
#include "core/text.hpp"
#include "pipeline/spelling.hpp"

namespace sdgle {
namespace {

std::string toml_spelling(const toml::node& value) {
  if (const auto* number = value.as_floating_point()) return fmt::format("{}", number->get());
  if (const auto* text = value.as_string()) return fmt::format("\"{}\"", text->get());
  std::vector<std::string> parts;
  if (const auto* list = value.as_array()) {
    for (const toml::node& entry : *list) parts.push_back(toml_spelling(entry));
    return fmt::format("[{}]", fmt::join(parts, ", "));
  }
  if (const auto* table = value.as_table()) {
    for (const auto& [key, entry] : *table) parts.push_back(fmt::format("{} = {}", key.str(), toml_spelling(entry)));
    return fmt::format("{{{}}}", fmt::join(parts, ", "));
  }
  std::ostringstream stream;
  stream << toml::toml_formatter(value);
  return std::move(stream).str();
}

// FNV-1a, which is the same on every machine.
std::uint64_t file_fingerprint(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  std::uint64_t hash = 0xcbf29ce484222325;
  for (std::istreambuf_iterator<char> byte(file), end; byte != end; ++byte) {
    hash = (hash ^ static_cast<unsigned char>(*byte)) * 0x100000001b3;
  }
  return hash;
}

std::optional<double> toml_number(const toml::node& value) {
  if (const auto* whole = value.as_integer()) return static_cast<double>(whole->get());
  if (const auto* real = value.as_floating_point(); real && !std::isnan(real->get())) return real->get();
  return {};
}

std::string_view number_advice(const toml::node& value) {
  return value.is_string() ? ", without quotes or a unit" : "";
}

}  // namespace

struct ConfigTable::Node {
  std::shared_ptr<const toml::table> root;
  const toml::table* table;  // null when absent
  std::filesystem::path source;
  std::string name;  // dotted; empty at the top

  [[nodiscard]] const toml::node* find(std::string_view key) const { return table ? table->get(key) : nullptr; }
  [[nodiscard]] std::string heading() const { return name.empty() ? "the top level" : fmt::format("[{}]", name); }

  [[nodiscard]] std::string place(const toml::node* at) const {
    const bool known = at != nullptr && at != root.get() && at->source().begin.line > 0;
    return known ? fmt::format("{}:{}", source.string(), at->source().begin.line) : source.string();
  }

  [[nodiscard]] const toml::node& require(std::string_view key) const {
    if (const toml::node* value = find(key)) return *value;
    if (table) {
      for (const auto& [other, value] : *table) {
        if (spelling_distance(other.str(), key) > key.size() / 3) continue;
        fail<UsageError>("{}: {} needs the key '{}', and has '{}'", place(&value), heading(), key, other.str());
      }
    }
    fail<UsageError>("{}: {} needs the key '{}'", place(table), heading(), key);
  }

  [[nodiscard]] std::vector<const toml::node*> entries(std::string_view key) const {
    std::vector<const toml::node*> result;
    const toml::node* value = find(key);
    if (value && !value->is_array()) result.push_back(value);
    if (value && value->is_array()) {
      for (const toml::node& entry : *value->as_array()) result.push_back(&entry);
    }
    return result;
  }

  [[nodiscard]] std::shared_ptr<const Node> child(std::string_view key, const toml::table* inner) const {
    return std::make_shared<Node>(Node{root, inner, source, fmt::format("{}{}{}", name, name.empty() ? "" : ".", key)});
  }
};

ConfigTable ConfigTable::read(const std::filesystem::path& path) { return parse(read_text_file(path), path); }

ConfigTable ConfigTable::parse(std::string_view text, const std::filesystem::path& source) {
  try {
    const auto root = std::make_shared<const toml::table>(toml::parse(text));
    return ConfigTable(std::make_shared<Node>(Node{root, root.get(), source, ""}));
  } catch (const toml::parse_error& problem) {
    const std::size_t line = problem.source().begin.line;
    for (std::size_t passed = 1; passed < line; ++passed) text.remove_prefix(text.find('\n') + 1);
    fail<UsageError>("{}:{}: {} is not valid TOML: {}", source.string(), line,
                     quoted_excerpt(trimmed(text.substr(0, text.find('\n')))), problem.description());
  }
}

void ConfigTable::allow_only(const std::vector<std::string_view>& keys) const {
  if (node_->table == nullptr) return;
  for (const auto& [key, value] : *node_->table) {
    if (std::ranges::find(keys, key.str()) != keys.end()) continue;
    fail<UsageError>("{}: unknown key {} in {}; the nearest valid key is '{}' (all: {})", node_->place(&value),
                     quoted_excerpt(key.str()), node_->heading(), nearest_spelling(key.str(), keys),
                     fmt::join(keys, ", "));
  }
}

void ConfigTable::refuse(std::string_view key, std::string_view problem) const {
  const toml::node* value = node_->find(key);
  if (value == nullptr)
    fail<UsageError>("{}: {} in {}: {}", node_->place(node_->table), key, node_->heading(), problem);
  fail<UsageError>("{}: {} = {:.80}: {}", node_->place(value), key, toml_spelling(*value), problem);
}

bool ConfigTable::has(std::string_view key) const { return node_->find(key) != nullptr; }

double ConfigTable::number(std::string_view key, std::optional<double> fallback) const {
  if (fallback && !has(key)) return *fallback;
  const toml::node& value = node_->require(key);
  const std::optional<double> result = toml_number(value);
  if (!result || std::isinf(*result)) refuse(key, fmt::format("expected a finite number{}", number_advice(value)));
  return *result;
}

double ConfigTable::positive(std::string_view key, std::optional<double> fallback) const {
  const double result = number(key, fallback);
  if (has(key) && result <= 0) refuse(key, "expected a number above 0");
  return result;
}

std::size_t ConfigTable::count(std::string_view key, std::size_t least, std::size_t most,
                               std::optional<std::size_t> fallback) const {
  if (fallback && !has(key)) return *fallback;
  if (node_->require(key).is_array()) refuse(key, "expected one whole number, not a list");
  return counts(key, least, most)[0];
}

bool ConfigTable::flag(std::string_view key, bool fallback) const {
  if (!has(key)) return fallback;
  const auto* value = node_->require(key).as_boolean();
  if (value == nullptr) refuse(key, "expected true or false, without quotes");
  return value->get();
}

std::string ConfigTable::text(std::string_view key, const std::optional<std::string>& fallback) const {
  if (fallback && !has(key)) return *fallback;
  if (node_->require(key).is_array()) refuse(key, "expected one text in quotes, not a list");
  return texts(key)[0];
}

std::string ConfigTable::choice(std::string_view key, const std::vector<std::string_view>& choices,
                                const std::optional<std::string>& fallback) const {
  std::string result = text(key, fallback);
  if (has(key) && std::ranges::find(choices, result) == choices.end()) {
    refuse(key, fmt::format("the nearest valid value is \"{}\" (all: {})", nearest_spelling(result, choices),
                            fmt::join(choices, ", ")));
  }
  return result;
}

std::filesystem::path ConfigTable::file(std::string_view key) const {
  if (node_->require(key).is_array()) refuse(key, "expected one file name, not a list");
  return files(key)[0];
}

std::vector<std::filesystem::path> ConfigTable::files(std::string_view key) const {
  std::vector<std::filesystem::path> result;
  for (const std::string& name : texts(key)) {
    result.push_back(std::filesystem::absolute(node_->source).parent_path() / name);
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(result.back(), ignored)) {
      refuse(key, fmt::format("there is no file {}", result.back().string()));
    }
  }
  return result;
}

std::vector<double> ConfigTable::numbers(std::string_view key) const {
  std::vector<double> result;
  for (const toml::node* entry : node_->entries(key)) {
    const std::optional<double> value = toml_number(*entry);
    if (!value) refuse(key, fmt::format("expected a number or a list of numbers{}", number_advice(*entry)));
    result.push_back(*value);
  }
  return result;
}

std::vector<std::size_t> ConfigTable::counts(std::string_view key, std::size_t least, std::size_t most) const {
  std::vector<std::size_t> result;
  for (const toml::node* entry : node_->entries(key)) {
    // 1e5 is a whole number too.
    const std::int64_t value = entry->is_number() ? entry->value<std::int64_t>().value_or(-1) : -1;
    if (value < 0 || static_cast<std::size_t>(value) < least || static_cast<std::size_t>(value) > most) {
      refuse(key, fmt::format("expected a whole number from {} to {}{}", least, most, number_advice(*entry)));
    }
    result.push_back(value);
  }
  return result;
}

std::vector<std::string> ConfigTable::texts(std::string_view key) const {
  std::vector<std::string> result;
  for (const toml::node* entry : node_->entries(key)) {
    if (!entry->is_string()) refuse(key, "expected text in quotes");
    result.push_back(entry->as_string()->get());
  }
  return result;
}

std::vector<std::string> ConfigTable::spellings(std::string_view key) const {
  std::vector<std::string> result;
  for (const toml::node* entry : node_->entries(key)) {
    if (!entry->is_value()) refuse(key, "expected a value, or a list of values");
    result.push_back(entry->is_string() ? entry->as_string()->get() : toml_spelling(*entry));
  }
  return result;
}

ConfigTable ConfigTable::table(std::string_view key) const {
  const toml::node* value = node_->find(key);
  const auto inner = node_->child(key, value ? value->as_table() : nullptr);
  if (value && !value->is_table()) refuse(key, fmt::format("expected one table, headed [{}]", inner->name));
  return ConfigTable(inner);
}

std::vector<ConfigTable> ConfigTable::tables(std::string_view key) const {
  std::vector<ConfigTable> result;
  for (const toml::node* entry : node_->entries(key)) {
    const auto inner = node_->child(key, entry->as_table());
    if (!entry->is_table()) refuse(key, fmt::format("expected tables, each headed [[{}]]", inner->name));
    result.push_back(ConfigTable(inner));
  }
  return result;
}

std::string ConfigTable::canonical(const std::vector<std::string_view>& ignored_keys) const {
  if (node_->table == nullptr) return {};
  std::vector<std::string> lines;
  for (const auto& [key, value] : *node_->table) {
    if (std::ranges::find(ignored_keys, key.str()) != ignored_keys.end()) continue;
    const std::filesystem::path path = node_->source.parent_path() / value.value_or(std::string());
    std::error_code ignored;
    // A word without a dot or a slash, such as "gromacs", is no file's name even where such a file lies about.
    const bool is_file = value.value_or(std::string()).find_first_of("./") != std::string::npos &&
                         std::filesystem::is_regular_file(path, ignored);
    lines.push_back(fmt::format("{} = {}", key.str(),
                                is_file ? fmt::format("file {:016x}", file_fingerprint(path)) : toml_spelling(value)));
  }
  return fmt::format("{}", fmt::join(lines, "\n"));
}

}  // namespace sdgle
