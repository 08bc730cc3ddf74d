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

// Paths start from the list's folder, or else from the working one, as WHAM takes them.
std::filesystem::path folder_of_windows(const std::filesystem::path& list, std::span<const files::TypedRow> rows,
                                        files::Findings& findings) {
  std::error_code ignored;
  std::size_t beside = 0;
  std::size_t here = 0;
  std::size_t others = 0;
  for (const files::TypedRow& row : rows) {
    if (row.words.empty()) continue;
    const std::filesystem::path file = list.parent_path() / row.words[0];
    beside += std::filesystem::exists(file, ignored);
    here += std::filesystem::exists(row.words[0], ignored);
    others +=
        std::filesystem::exists(row.words[0], ignored) && !std::filesystem::equivalent(file, row.words[0], ignored);
  }
  if (here > beside) {
    findings.note("{}: its paths start from the working folder", list.string());
    return {};
  }
  if (others > 0 && here == beside)
    findings.doubt("{}: the files beside it are read, though the working folder has others of the same names",
                   list.string());
  return list.parent_path();
}

std::vector<ListedWindow> listed_windows(const std::filesystem::path& list, files::Findings& findings) {
  const std::vector<files::TypedRow> rows = files::read_typed_rows(list);
  const std::filesystem::path folder = folder_of_windows(list, rows, findings);
  std::vector<ListedWindow> windows;
  for (const files::TypedRow& row : rows) {
    if (row.words.empty()) continue;
    ListedWindow window{fmt::format("{}, line {}", list.string(), row.line),
                        folder / row.words[0],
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
      fail("{}: there is no file {}; paths start from the list's folder, or all from the working one", window.place,
           quoted_excerpt(window.file.string()));
    }
    windows.push_back(std::move(window));
  }
  if (windows.empty())
    fail("{} lists no window: a line is a file, its centres, then their spring constants", list.string());
  return windows;
}

// With a temperature in the list, WHAM's files end in a column of energies. Such a line of m CVs is as long as a plain
// one of m + 1, but its numbers are then nowhere near that column's. A last number of 0 is no
// temperature, but the k of a free CV, whose centre may be anywhere.
bool ends_in_energies(const ListedWindow& window, const Space& space) {
  const std::size_t m = space.size();
  if (m < 2 || window.numbers.size() != 2 * m || window.numbers.back() == 0 || space.back().periodic()) return false;
  const Variable& last = space.back();
  return window.numbers[m - 1] < last.lower - last.span() || window.numbers[m - 1] > last.upper + last.span();
}

// Returns the temperature, or 0.
double tie_springs(std::span<const ListedWindow> windows, std::span<const std::string> names,
                   files::Findings& findings) {
  const std::size_t m = names.size();
  double temperature = 0;
  for (const ListedWindow& window : windows) {
    const std::vector<double>& numbers = window.numbers;
    if (numbers.size() < 2 * m || numbers.size() > 2 * m + 2) {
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
    if (numbers.size() > 2 * m)
      findings.note("the number after the list's spring constants is taken as a correlation time, and is not used");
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

// The names of the CVs, from a look at the first window. A column of WHAM's energies is left out of the options.
std::vector<std::string> variables_of_windows(const ListedWindow& first, ReadOptions& options,
                                              files::Findings& findings) {
  if (!options.columns.empty()) return options.columns;
  ReadOptions glance = options;
  glance.periods.clear();
  const Summary summary = inspect_trajectories({&first.file, 1}, glance);
  std::vector<std::string> names;
  for (const ColumnSummary& column : summary.columns) {
    if (column.use == "CV") names.push_back(column.name);
  }
  if (!ends_in_energies(first, summary.space)) return names;
  findings.note("{} is taken as WHAM's column of energies, as the list gives a temperature, and is not used",
                names.back());
  names.pop_back();
  return options.columns = names;
}

}  // namespace

Umbrella read_umbrella(const std::filesystem::path& list, std::span<const std::filesystem::path> others,
                       const ReadOptions& options, const std::function<void(const Summary&)>& on_summary) {
  files::Findings findings;
  const std::vector<ListedWindow> windows = listed_windows(list, findings);
  Umbrella umbrella;
  ReadOptions reading = options;
  reading.biases.clear();
  umbrella.temperature = tie_springs(windows, variables_of_windows(windows[0], reading, findings), findings);
  for (const ListedWindow& window : windows) {
    umbrella.files.push_back(window.file);
    reading.biases.push_back(std::ranges::max(window.bias->stiffness) > 0 ? window.bias : nullptr);
  }
  umbrella.files.insert(umbrella.files.end(), others.begin(), others.end());
  umbrella.data = read_trajectories(umbrella.files, reading, [&](Summary summary) {
    std::ranges::copy(findings.doubts, std::back_inserter(summary.doubts));
    std::ranges::copy(findings.notes, std::back_inserter(summary.notes));
    if (on_summary) on_summary(summary);
  });
  umbrella.files.push_back(list);
  return umbrella;
}

}  // namespace sdgle
