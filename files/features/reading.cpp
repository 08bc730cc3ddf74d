// Features go through the readers and the checks of trajectories, as far as those do not depend on a few smooth CVs.
#include <algorithm>
#include <cmath>
#include <memory>

#include "core/error.hpp"
#include "files/features/disk_array.hpp"
#include "files/features/features.hpp"
#include "files/features/tables.hpp"
#include "files/formats/cells.hpp"
#include "files/series/bias_columns.hpp"
#include "files/series/periods.hpp"
#include "files/series/selection.hpp"
#include "files/series/timing.hpp"

namespace sdgle {
namespace files {
namespace {

constexpr std::uintmax_t kMostBytesInMemory = 64 << 20;
constexpr std::size_t kSampledNumbers = 1 << 23;
constexpr std::size_t kMostOpenArrays = 500;

using DiskArrays = std::vector<std::shared_ptr<const DiskArray>>;

// None unless the files are large, and all of them plain arrays.
DiskArrays arrays_to_leave_on_disk(std::span<const std::filesystem::path> paths, const ReadOptions& options) {
  std::uintmax_t bytes = 0;
  for (const std::filesystem::path& path : paths) {
    std::error_code problem;
    bytes += std::filesystem::file_size(path, problem);
    if (problem) return {};
  }
  if (bytes <= kMostBytesInMemory || !options.series.empty() || paths.size() > kMostOpenArrays) return {};
  DiskArrays arrays;
  for (const std::filesystem::path& path : paths) {
    ByteSource source(path);
    const std::optional<PlainArray> layout = as_plain_array(source);
    if (!layout) return {};
    arrays.push_back(std::make_shared<const DiskArray>(path, *layout));
  }
  return arrays;
}

// The reader of text leaves a hash of 52 bits for each cell that holds no number.
void mark_gaps(Column& column) {
  bool any = false;
  for (std::size_t row = 0; row < column.values.size(); ++row) {
    const double value = column.values[row];
    if (is_usable(value) && (value < 1e9 || value != std::floor(value))) continue;
    column.values.set(row, NAN);
    any = true;
  }
  // Otherwise they stay on record, and the file is refused.
  if (any) column.bad_cells = 0;
}

// A gap in a feature is no reason to refuse the file. Returns the columns that have one.
std::vector<const Column*> allow_gaps(std::vector<FileTables>& files) {
  std::vector<const Column*> with_gaps;
  for (FileTables& tables : files) {
    for (Table& table : tables) {
      for (Column& column : table.columns) {
        if (column.role != Role::kData || !column.kept || column.bad_cells == 0) continue;
        with_gaps.push_back(&column);
        mark_gaps(column);
      }
    }
  }
  return with_gaps;
}

// A thousand angles need one warning.
void add_first_of(const std::vector<std::string>& messages, std::vector<std::string>& list) {
  if (messages.empty()) return;
  const std::size_t more = messages.size() - 1;
  list.push_back(more == 0 ? messages[0] : fmt::format("{}; and so for {}", messages[0], counted(more, "more column")));
}

void describe_features(const std::vector<Source>& sources, std::span<const Column* const> with_gaps,
                       const ReadOptions& options, Features& features, Findings& findings) {
  const Source& first = sources.front();
  const std::size_t count = first.positions.size();
  if (options.periods.size() > 1 && options.periods.size() != count) {
    fail<UsageError>("--period has {} values for {}: give one for each, or one for all", options.periods.size(),
                     counted(count, "feature"));
  }
  Findings of_columns;
  for (std::size_t k = 0; k < count; ++k) {
    const bool has_gap = std::ranges::any_of(sources, [&](const Source& source) {
      return std::ranges::count(with_gaps, &source.table->columns[source.positions[k]]) > 0;
    });
    Findings own;
    Variable feature = describe_variable(sources, k, options, own);
    if (feature.periodic() && !own.doubts.empty() && options.periods.empty()) {
      // Among many fast features, one may jump by about a turn by chance. An angle that wraps fills its whole turn.
      Findings unheeded;
      const Variable plain = describe_variable(sources, k, {.periods = {0}}, unheeded);
      const bool is_guess = first.table->columns[first.positions[k]].period == 0 && feature.unit.empty();
      if (is_guess && plain.span() < 0.98 * feature.period) {
        feature = plain;
        own = {};
      }
    }
    if (!has_gap) {
      std::ranges::move(own.doubts, std::back_inserter(of_columns.doubts));
      std::ranges::move(own.obstacles, std::back_inserter(of_columns.obstacles));
    }
    features.columns.push_back(feature.name);
    features.used.push_back(k);
    features.summary.space.push_back(std::move(feature));
  }
  add_first_of(of_columns.doubts, findings.doubts);
  add_first_of(of_columns.obstacles, findings.obstacles);
  features.named = first.table->named;
}

// A frame's numbers lie together, as they are fetched so. The table's are freed.
Features::Rows rows_in_memory(const Source& source) {
  const std::size_t width = source.positions.size();
  const auto kept = std::make_shared<std::vector<float>>(source.table->rows * width);
  for (std::size_t k = 0; k < width; ++k) {
    Values& values = source.table->columns[source.positions[k]].values;
    for (std::size_t row = 0; row < values.size(); ++row) (*kept)[row * width + k] = static_cast<float>(values[row]);
    values = Values();
  }
  return [kept, width](std::size_t row, std::size_t step, std::size_t count, float* values) {
    for (std::size_t k = 0; k < count; ++k) std::copy_n(&(*kept)[(row + k * step) * width], width, values + k * width);
  };
}

void add_source(const Source& source, const DiskArrays& arrays, std::size_t rows_before, std::size_t skipped,
                Features& features) {
  const auto add = [&](std::size_t row, std::size_t rows) {
    if (rows <= skipped) return;
    features.add_run({.frames = (rows - skipped + features.stride - 1) / features.stride,
                      .file = source.file,
                      .source = features.sources.size(),
                      .row = row + skipped,
                      .rows_before = rows_before});
  };
  if (arrays.empty()) {
    for (const Run& run : source.table->runs) add(run.first, run.count);
    features.sources.push_back(rows_in_memory(source));
    return;
  }
  const std::shared_ptr<const DiskArray>& array = arrays[source.file];
  for (std::size_t replica = 0; replica < array->shape().replicas; ++replica)
    add(replica * array->shape().frames, array->shape().frames);
  features.sources.emplace_back(
      [array, columns = source.positions](std::size_t row, std::size_t step, std::size_t count, float* values) {
        array->read(row, step, count, columns, values);
      });
}

}  // namespace
}  // namespace files

Features read_features(std::span<const std::filesystem::path> paths, const ReadOptions& options, bool needs_time) {
  Features features{.stride = options.stride};
  Summary& summary = features.summary;
  files::Findings findings;
  const files::DiskArrays arrays = files::arrays_to_leave_on_disk(paths, options);
  std::vector<files::FileTables> tables;
  for (const auto& array : arrays) {
    const files::Table& sample =
        tables.emplace_back().emplace_back(array->sample(options, files::kSampledNumbers / arrays.size()));
    summary.files.push_back({sample.file, sample.format, array->shape().replicas * array->shape().frames});
  }
  if (arrays.empty()) tables = files::load_tables(paths, options, summary, findings);

  const std::vector<const files::Column*> with_gaps = files::allow_gaps(tables);
  std::vector<files::Source> sources = files::select_columns(tables, options, findings);
  files::bring_to_common_units(sources, options, findings);
  files::keep_one_spacing(sources, options.dt, findings);
  const bool counts_frames = !needs_time && options.dt == 0 && std::ranges::none_of(sources, [](const auto& source) {
    return source.table->spacing_is_time;
  });
  const files::Timing timing =
      counts_frames ? files::Timing{1, "frames"} : files::common_timing(sources, options.dt, findings);
  std::erase_if(sources, [](const files::Source& source) { return source.table->runs.empty(); });
  if (sources.empty()) fail("the files hold no frames");
  files::describe_features(sources, with_gaps, options, features, findings);
  summary.has_unknown_bias = !files::account_for_biases(sources, summary.space, findings);
  if (!findings.obstacles.empty()) {
    const std::string& first = findings.obstacles.front();
    timing.dt == 0 ? fail<UsageError>("{}", first) : fail("{}", first);
  }

  summary.dt = timing.dt * static_cast<double>(options.stride);
  summary.time_unit = timing.unit.empty() ? options.time_unit : timing.unit;
  const auto skipped = static_cast<std::size_t>(std::min(std::ceil(options.skip / timing.dt * (1 - 1e-6)), 1e18));
  for (const files::Source& source : sources) {
    std::size_t rows_before = 0;
    for (const files::Table* table = tables[source.file].data(); table != source.table; ++table)
      rows_before += table->rows;
    files::add_source(source, arrays, rows_before, skipped, features);
  }
  if (features.runs.empty()) fail<UsageError>("--skip {:g} leaves no frames", options.skip);
  summary.notes = std::move(findings.notes);
  summary.doubts = std::move(findings.doubts);
  return features;
}

}  // namespace sdgle
