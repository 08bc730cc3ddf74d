#include "files/umbrella.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>

#include "core/error.hpp"
#include "core/text.hpp"
#include "files/table.hpp"
#include "files/typed_rows.hpp"

namespace sdgle {
namespace {

struct ListedWindow {
  std::string place;  // for messages
  std::filesystem::path file;
  std::vector<double> numbers;
  std::shared_ptr<Bias> bias;
};

std::vector<ListedWindow> listed_windows(const std::filesystem::path& list) {
  std::vector<ListedWindow> windows;
  for (const files::TypedRow& row : files::read_typed_rows(list)) {
    if (row.words.empty()) continue;
    ListedWindow window{fmt::format("{}, line {}", list.string(), row.line),
                        list.parent_path() / row.words[0],
                        {},
                        std::make_shared<Bias>(Bias{.name = row.words[0]})};
    for (const std::string& word : std::span(row.words).subspan(1)) {
      const std::optional<double> number = parse_with_pi(word);
      if (!number) {
        fail(
            "{}: {} is not a number. A line is a file, its centres, then their spring constants; put a name with "
            "blanks in double quotes",
            window.place, quoted_excerpt(word));
      }
      window.numbers.push_back(*number);
    }
    if (window.numbers.size() < 2) fail("{}: expected a file, its centres, then their spring constants", window.place);
    std::error_code ignored;
    if (!std::filesystem::exists(window.file, ignored)) {
      fail("{}: there is no file {}; paths are relative to the list", window.place,
           quoted_excerpt(window.file.string()));
    }
    windows.push_back(std::move(window));
  }
  if (windows.empty())
    fail("{} lists no window: a line is a file, its centres, then their spring constants", list.string());
  return windows;
}

// With a temperature in the list, WHAM's files end in a column of energies. Such a line of m CVs is as long as a plain
// one of m + 1, but its numbers are then nowhere near that column's.
bool ends_in_energies(const ListedWindow& window, const Space& space) {
  const std::size_t m = space.size();
  if (m < 2 || window.numbers.size() != 2 * m || space.back().periodic()) return false;
  const Variable& last = space.back();
  return window.numbers[m - 1] < last.lower - last.span() || window.numbers[m - 1] > last.upper + last.span();
}

// Returns the temperature, or 0.
double tie_springs(std::span<const ListedWindow> windows, const Space& space) {
  const std::size_t m = space.size();
  double temperature = 0;
  for (const ListedWindow& window : windows) {
    const std::vector<double>& numbers = window.numbers;
    if (numbers.size() < 2 * m || numbers.size() > 2 * m + 2) {
      std::vector<std::string> names;
      for (const Variable& variable : space) names.push_back(variable.name);
      fail(
          "{} has {}, but the files have {} ({}), which take {} to {}: choose the CVs with --columns, or give a free "
          "one any centre and a spring constant of 0",
          window.place, files::counted(numbers.size(), "number"), files::counted(m, "CV"), files::listed(names), 2 * m,
          2 * m + 2);
    }
    const std::vector<double> stiffness(&numbers[m], &numbers[m] + m);
    if (std::ranges::min(stiffness) < 0)
      fail("{}: a spring constant is negative; all centres come first", window.place);
    window.bias->centre = {numbers.data(), &numbers[m]};
    window.bias->stiffness = stiffness;
    if (numbers.size() < 2 * m + 2) continue;
    if (!(numbers.back() > 0)) fail("{}: the temperature {:g} is not above 0", window.place, numbers.back());
    if (temperature > 0 && std::abs(numbers.back() / temperature - 1) > 1e-3) {
      fail(
          "{}: this window is at {:g} K, but an earlier one at {:g} K. Friction depends on the temperature, so fit the "
          "windows of one alone",
          window.place, numbers.back(), temperature);
    }
    temperature = numbers.back();
  }
  return temperature;
}

}  // namespace

Umbrella read_umbrella(const std::filesystem::path& list, std::span<const std::filesystem::path> others,
                       const ReadOptions& options, const std::function<void(const Summary&)>& on_summary) {
  const std::vector<ListedWindow> windows = listed_windows(list);
  Umbrella umbrella;
  ReadOptions reading = options;
  reading.biases.clear();
  for (const ListedWindow& window : windows) {
    umbrella.files.push_back(window.file);
    reading.biases.push_back(window.bias);
  }
  umbrella.files.insert(umbrella.files.end(), others.begin(), others.end());
  if (reading.columns.empty()) {
    ReadOptions glance = reading;
    glance.periods.clear();
    const Summary first = inspect_trajectories({umbrella.files.data(), 1}, glance);
    for (const ColumnSummary& column : first.columns) {
      if (column.use == "CV" && ends_in_energies(windows[0], first.space)) reading.columns.push_back(column.name);
    }
    if (!reading.columns.empty()) reading.columns.pop_back();
  }
  umbrella.data = read_trajectories(umbrella.files, reading, [&](const Summary& summary) {
    if (on_summary) on_summary(summary);
    umbrella.temperature = tie_springs(windows, summary.space);
  });
  for (Segment& segment : umbrella.data.segments) {
    if (segment.bias && segment.bias->is_spring() && std::ranges::max(segment.bias->stiffness) == 0)
      segment.bias = nullptr;
  }
  umbrella.files.push_back(list);
  return umbrella;
}

}  // namespace sdgle
