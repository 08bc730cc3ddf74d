#include "files/typed_rows.hpp"

#include <algorithm>
#include <string_view>

#include "core/text.hpp"

namespace sdgle::files {
namespace {

// A comma between two digits is a decimal one, where something else parts the numbers.
bool has_decimal_commas(std::string_view line) {
  line = line.substr(0, line.find(" #"));
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  bool parted = false;
  for (std::size_t at = 0, last = line.find_last_not_of(" \t"); last != std::string_view::npos && at < last; ++at) {
    if (line[at] == ',' && (at == 0 || !is_digit(line[at - 1]) || !is_digit(line[at + 1]))) return false;
    parted = parted || (at > 0 && is_digit(line[at - 1]) && (line[at] == ' ' || line[at] == '\t' || line[at] == ';'));
  }
  return parted;
}

void cut_into_words(std::string_view line, TypedRow& row) {
  const std::string_view between = has_decimal_commas(line) ? " \t;" : " \t,;";
  std::vector<std::string>* words = &row.words;
  for (std::size_t at = line.find_first_not_of(between); at < line.size(); at = line.find_first_not_of(between, at)) {
    if (words == &row.words && (line[at] == '#' || line[at] == '@')) {
      words = &row.comment;
      ++at;
      continue;
    }
    const bool quoted = line[at] == '"';
    const std::size_t first = at + (quoted ? 1 : 0);
    const std::size_t end = std::min(line.size(), quoted ? line.find('"', first) : line.find_first_of(between, first));
    words->emplace_back(line.substr(first, end - first));
    std::string dotted = words->back();
    std::ranges::replace(dotted, ',', '.');
    if (parse_with_pi(dotted)) words->back() = dotted;
    at = end + (quoted ? 1 : 0);
  }
}

// Names of columns, or a title. A row of data with one bad word is neither, nor is a file's name.
bool is_heading(const std::vector<std::string>& words) {
  const auto is_text = [](const std::string& word) {
    return word.find_first_of("0123456789") == std::string::npos && !parse_with_pi(word);
  };
  if (words.size() == 1) return is_text(words[0]) && words[0].find('.') == std::string::npos;
  const auto is_number = [](const std::string& word) { return parse_with_pi(word).has_value(); };
  if (std::ranges::none_of(words, is_number)) return std::ranges::any_of(words, is_text);
  return is_text(words[0]) && is_text(words[1]) && is_text(words.back());
}

}  // namespace

std::vector<TypedRow> read_typed_rows(const std::filesystem::path& path) {
  std::string text = read_text_file(path);
  // A no-break space and a minus sign, from text that was pasted.
  for (const auto& [pasted, plain] : {std::pair<std::string_view, char>("\u00A0", ' '), {"\u2212", '-'}}) {
    for (std::size_t at = 0; (at = text.find(pasted, at)) != std::string::npos;)
      text.replace(at, pasted.size(), 1, plain);
  }
  std::vector<TypedRow> rows;
  for (std::size_t first = 0, line = 1; first < text.size(); ++line) {
    const std::size_t end = std::min(text.find('\n', first), text.size());
    TypedRow row{.line = line, .text = text.substr(first, end - first)};
    cut_into_words(row.text, row);
    if (!row.words.empty() || !row.comment.empty()) rows.push_back(std::move(row));
    first = end + 1;
  }
  for (TypedRow& row : rows) {
    if (row.words.empty()) continue;
    if (!is_heading(row.words)) break;
    row.words.clear();
  }
  return rows;
}

}  // namespace sdgle::files
