#include "files/hills.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/text.hpp"
#include "files/formats/formats.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

// A run may end before its first hill.
bool has_no_hills(const std::filesystem::path& path) {
  constexpr std::size_t kLongestHeader = 1 << 14;
  ByteSource source(path);
  const std::string text = "\n" + decode_text(source.read(kLongestHeader));
  for (std::size_t end = text.find('\n'); end != std::string::npos; end = text.find('\n', end + 1)) {
    const std::size_t first = text.find_first_not_of(" \t\n", end);
    if (first != std::string::npos && text[first] != '#') return false;
  }
  return text.size() < kLongestHeader;
}

std::string setting_of(const Table& table, const std::string& name) {
  const auto found = table.settings.find(name);
  return found == table.settings.end() ? "" : lower_case(found->second);
}

double number_of(const Table& table, const std::string& name) {
  const std::string text = setting_of(table, name);
  const std::optional<double> value = text == "inf" ? HUGE_VAL : parse_with_pi(text);
  if (!value || *value < 0) fail("{}: its header needs a line '#! SET {} NUMBER', as OPES writes it", table.file, name);
  return *value;
}

const Values& values_named(const Table& table, const std::string& name) {
  const auto index = find_named(table, name);
  if (!index) {
    fail("{} has no column {}, so it is no HILLS file of PLUMED, nor the KERNELS of OPES: give one of those to --hills",
         table.file, name);
  }
  require_numbers(table, table.columns[*index]);
  return table.columns[*index].values;
}

// The columns between the time and the first width.
std::vector<std::string> biased_names(const Table& table) {
  values_named(table, "time");
  values_named(table, "height");
  std::vector<std::string> names;
  for (const Column& column : table.columns) {
    if (column.name.starts_with("sigma_")) break;
    if (!column.is_clock()) names.push_back(column.name);
  }
  if (names.empty() || names.size() > kMostDrivenVariables)
    fail("{}: its hills have {} CVs, and a fit takes 1 to {}", table.file, names.size(), kMostDrivenVariables);
  return names;
}

std::vector<std::size_t> places_among(const Space& space, bool is_named, const std::vector<std::string>& names,
                                      const std::string& file, Findings& findings) {
  std::vector<std::size_t> cvs;
  for (const std::string& name : names) {
    const auto found = std::ranges::find(space, lower_case(name), [](const Variable& v) { return lower_case(v.name); });
    if (found == space.end() && (is_named || names.size() != space.size()))
      fail<UsageError>("{}: its hills act on {}, which is not among the CVs: add it to --columns", file, name);
    cvs.push_back(is_named ? found - space.begin() : cvs.size());
  }
  if (!is_named) findings.note("the columns are taken to be {}, in the order of the hills", listed(names));
  return cvs;
}

void read_kind(const Table& table, Deposits& record) {
  const std::string action = setting_of(table, "action");
  if (action.ends_with("_state"))
    fail("{} is a STATE file, which holds no history: give the KERNELS file of the same run", table.file);
  if (action.starts_with("opes_metad")) {
    record.kind = action.starts_with("opes_metad_explore") ? Deposits::kOpesExplore : Deposits::kOpes;
    record.bias_factor = number_of(table, "biasfactor");
    record.epsilon = number_of(table, "epsilon");
    record.cutoff = number_of(table, "kernel_cutoff");
    record.threshold = number_of(table, "compression_threshold");
    return;
  }
  const std::string shape = setting_of(table, "kerneltype");
  if (!shape.empty() && shape != "gaussian" && shape != "stretched-gaussian")
    fail("{}: its kerneltype is {}, but only gaussian and stretched-gaussian are known", table.file, shape);
  record.kind = shape == "stretched-gaussian" ? Deposits::kStretchedHills : Deposits::kHills;
}

void append_deposits(const Table& table, const std::vector<std::string>& names, double time_factor, Deposits& record) {
  const std::size_t first = record.list.size();
  record.list.resize(first + table.rows);
  const auto each = [&](const std::string& name, const auto& take) {
    const Values& values = values_named(table, name);
    for (std::size_t row = 0; row < table.rows; ++row) take(record.list[first + row], values[row]);
  };
  each("time", [&](Deposit& deposit, double time) { deposit.time = time_factor * time; });
  each("height", [](Deposit& deposit, double height) { deposit.height = height; });
  const bool is_full = setting_of(table, "multivariate") == "true";
  for (std::size_t k = 0; k < names.size(); ++k) {
    each(names[k], [&](Deposit& deposit, double centre) { deposit.centre[k] = static_cast<float>(centre); });
    for (std::size_t j = is_full ? 0 : k; j <= k; ++j) {
      const std::string name = "sigma_" + names[k] + (is_full ? "_" + names[j] : "");
      each(name, [&](Deposit& deposit, double width) {
        deposit.factor[k][j] = static_cast<float>(width);
        if (j == k && !(deposit.factor[k][j] > 0))
          fail("{}: a hill has {} = {:g}, which is no width", table.file, name, width);
      });
    }
  }
  if (record.is_opes()) return each("logweight", [](Deposit& deposit, double value) { deposit.log_weight = value; });
  if (!find_named(table, "biasf")) return;
  each("biasf", [&](Deposit& deposit, double factor) {
    if (factor <= 1) return;
    record.bias_factor = factor;
    deposit.height *= 1 - 1 / factor;
  });
}

// Walkers that share a file write their hills of one moment in turn.
void measure_beat(Deposits& record) {
  std::vector<double> gaps;
  std::vector<double> crowds{1};
  for (std::size_t index = 1; index < record.list.size(); ++index) {
    const double gap = record.list[index].time - record.list[index - 1].time;
    if (gap > 0) gaps.push_back(gap);
    if (gap == 0) record.list[index].walker = record.list[index - 1].walker + 1;
    (gap == 0 ? crowds.back() : crowds.emplace_back()) += 1;
  }
  record.pace = gaps.empty() ? std::max(std::abs(record.list[0].time), 1e-30) : median_of(gaps);
  record.walkers = static_cast<std::uint32_t>(median_of(crowds));
  // OPES flooding lays nothing in its excluded region.
  if (std::ranges::none_of(gaps, [&](double gap) { return gap > 1.5 * record.pace; }) || !record.is_opes()) return;
  for (std::size_t k = 0; k < record.cvs.size(); ++k) {
    const auto [least, most] = std::ranges::minmax(record.list, {}, [&](const Deposit& d) { return d.centre[k]; });
    record.lower.push_back(least.centre[k]);
    record.upper.push_back(most.centre[k]);
  }
}

std::vector<double> join_legs(Deposits& record) {
  std::vector<double> offsets{0};
  for (std::size_t index = 1; index < record.list.size(); ++index) {
    const double last = record.list[index - 1].time;
    double& time = record.list[index].time;
    if (time + offsets.back() < last - record.pace / 2) offsets.push_back(last + record.pace - std::min(time, 0.0));
    time = std::max(last, time + offsets.back());
  }
  return offsets;
}

}  // namespace

HillsFile read_hills(const std::filesystem::path& path, const Space& space, bool space_is_named, double time_factor,
                     Findings& findings) {
  HillsFile file{{.file = path.string()}};
  if (has_no_hills(path)) {
    findings.doubt("{} holds no hills, so its run is taken to have felt none", path.string());
    return file;
  }
  Deposits& record = file.deposits;
  const FileTables tables = read_tables(path, {}, findings);
  const std::vector<std::string> names = biased_names(tables.front());
  record.cvs = places_among(space, space_is_named, names, record.file, findings);
  for (const Table& table : tables) {
    read_kind(table, record);
    append_deposits(table, names, time_factor, record);
  }
  for (std::size_t k = 0; k < names.size(); ++k) {
    const double period = tables.front().columns[*find_named(tables.front(), names[k])].period;
    if (std::abs(period - space[record.cvs[k]].period) <= 1e-3 * period) continue;
    fail<UsageError>(
        "{}: {} has the period {:g} there, but {:g} in the trajectory: give --period, or the run's own hills",
        record.file, names[k], period, space[record.cvs[k]].period);
  }
  measure_beat(record);
  file.offsets = join_legs(record);
  file.is_of_one_walker = find_named(tables.front(), "clock").has_value();
  return file;
}

HillsFile merged(std::span<const HillsFile> walkers) {
  HillsFile all = walkers[0];
  all.deposits.list.clear();
  all.deposits.walkers = static_cast<std::uint32_t>(walkers.size());
  for (std::uint32_t walker = 0; walker < walkers.size(); ++walker) {
    if (walkers[walker].offsets.size() > 1) {
      fail("{}: a restart set its clock back, so its hills cannot be put in order with those of the other walkers",
           walkers[walker].deposits.file);
    }
    for (const Deposit& deposit : walkers[walker].deposits.list)
      all.deposits.list.emplace_back(deposit).walker = walker;
  }
  std::ranges::stable_sort(all.deposits.list, {}, &Deposit::time);
  return all;
}

}  // namespace sdgle::files
