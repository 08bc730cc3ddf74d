#include "files/typed_rows.hpp"

#include <algorithm>
#include <string_view>

#include "core/text.hpp"

namespace sdgle::files {
namespace {

void cut_into_words(std::string_view line, TypedRow& row) {
  constexpr std::string_view kBetween = " \t,;";
  std::vector<std::string>* words = &row.words;
  for (std::size_t at = line.find_first_not_of(kBetween); at < line.size(); at = line.find_first_not_of(kBetween, at)) {
    if (words == &row.words && (line[at] == '#' || line[at] == '@')) {
      words = &row.comment;
      ++at;
      continue;
    }
    const bool quoted = line[at] == '"';
    const std::size_t first = at + (quoted ? 1 : 0);
    const std::size_t end = std::min(line.size(), quoted ? line.find('"', first) : line.find_first_of(kBetween, first));
    words->emplace_back(line.substr(first, end - first));
    at = end + (quoted ? 1 : 0);
  }
}

}  // namespace

std::vector<TypedRow> read_typed_rows(const std::filesystem::path& path) {
  std::string text = read_text_file(path);
  // A no-break space, from text that was pasted.
  for (std::size_t at = 0; (at = text.find("\u00A0", at)) != std::string::npos;) text.replace(at, 2, "  ");
  std::vector<TypedRow> rows;
  for (std::size_t first = 0, line = 1; first < text.size(); ++line) {
    const std::size_t end = std::min(text.find('\n', first), text.size());
    TypedRow row{line};
    cut_into_words(std::string_view(text).substr(first, end - first), row);
    if (!row.words.empty() || !row.comment.empty()) rows.push_back(std::move(row));
    first = end + 1;
  }
  return rows;
}

}  // namespace sdgle::files
