#include "files/table.hpp"

#include <algorithm>

#include "core/error.hpp"

namespace sdgle::files {
namespace {

template <typename Number>
void append_strided(std::vector<Number>& target, std::span<const double> source, std::size_t first,
                    std::size_t stride) {
  std::size_t row = target.size();
  target.resize(row + (source.size() + stride - 1 - first) / stride);
  for (std::size_t i = first; i < source.size(); i += stride) target[row++] = static_cast<Number>(source[i]);
}

}  // namespace

void Values::reserve(std::size_t rows) { single_ ? narrow_.reserve(rows) : wide_.reserve(rows); }

void Values::push_back(double value) {
  single_ ? narrow_.push_back(static_cast<float>(value)) : wide_.push_back(value);
}

void Values::set(std::size_t row, double value) {
  if (single_) {
    narrow_[row] = static_cast<float>(value);
  } else {
    wide_[row] = value;
  }
}

void Values::scale(double factor) {
  for (std::size_t row = 0; row < size(); ++row) set(row, factor * (*this)[row]);
}

void Values::append(std::span<const double> source, std::size_t first, std::size_t stride) {
  single_ ? append_strided(narrow_, source, first, stride) : append_strided(wide_, source, first, stride);
}

const Column* Table::find(Role role) const {
  const auto column = std::find_if(columns.begin(), columns.end(), [&](const Column& c) { return c.role == role; });
  return column == columns.end() ? nullptr : &*column;
}

void Findings::add(std::vector<std::string>& list, std::string message) {
  constexpr std::size_t kMost = 40;
  constexpr std::size_t kMostAlike = 3;
  // "FILE: what" is often the same for all of many files.
  const std::string what = message.substr(std::min(message.find(": "), message.size()));
  const auto alike =
      std::ranges::count_if(list, [&](const std::string& other) { return !what.empty() && other.ends_with(what); });
  const bool same_but_file = message.find(' ') > message.find(':');
  if (same_but_file && std::cmp_greater_equal(alike, kMostAlike)) message = "further files" + what;
  if (list.size() > kMost || std::find(list.begin(), list.end(), message) != list.end()) return;
  list.push_back(list.size() == kMost ? "there are more findings than are shown: inspect fewer files at a time"
                                      : std::move(message));
}

std::string listed(std::span<const std::string> names) {
  std::string text;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i == 20) return fmt::format("{} and {} more", text, names.size() - i);
    text.append(i == 0 ? "" : ", ").append(names[i]);
  }
  return text;
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

void require_numbers(const Table& table, const Column& column) {
  if (column.bad_cells == 0) return;
  fail("{}, {} in column {} is not a finite number{}: mend the file, or choose other columns with --columns",
       table.file, column.first_bad, column.name,
       column.bad_cells > 1 ? fmt::format(" (nor are {} more)", column.bad_cells - 1) : "");
}

double median_of(std::vector<double> values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>((values.size() - 1) / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace sdgle::files
