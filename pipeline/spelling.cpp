#include "pipeline/spelling.hpp"

#include <algorithm>
#include <numeric>
#include <string>

#include "core/text.hpp"

namespace sdgle {

std::size_t spelling_distance(std::string_view first, std::string_view second) {
  const std::string a = lower_case(first);
  const std::string b = lower_case(second);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t changed = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({changed, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

std::string_view nearest_spelling(std::string_view word, const std::vector<std::string_view>& known) {
  // A word that is part of another, such as "time" of "free_time", is nearer than its length suggests.
  return std::ranges::min(known, {}, [word](std::string_view other) {
    const bool part = std::min(word.size(), other.size()) > 3 &&
                      (other.find(word) != std::string_view::npos || word.find(other) != std::string_view::npos);
    return spelling_distance(word, other) * (part ? 1 : 4);
  });
}

}  // namespace sdgle
