#include "files/formats/text_parser.hpp"

#include <algorithm>
#include <utility>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/parallel.hpp"
#include "core/text.hpp"
#include "files/formats/dialect.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

constexpr std::size_t kPieceBytes = 1 << 17;
constexpr std::size_t kSampledRows = 40;
constexpr std::size_t kMostLabels = 5000;

bool same_columns(const Table& a, const Table& b) {
  return a.step_time == b.step_time &&
         std::equal(a.columns.begin(), a.columns.end(), b.columns.begin(), b.columns.end(),
                    [](const Column& x, const Column& y) { return x.name == y.name && x.period == y.period; });
}

std::size_t digits_after_mark(std::string_view cell, char decimal_mark) {
  const std::size_t mark = cell.find(decimal_mark);
  return mark == std::string_view::npos ? 0 : cell.size() - mark;
}

}  // namespace

TextParser::TextParser(std::string file, const ReadOptions& options, Findings& findings)
    : file_(std::move(file)), options_(options), findings_(findings) {}

std::string TextParser::place() const { return fmt::format("{}, line {}", file_, line_); }

void TextParser::require_short(std::string_view line) const {
  if (line.size() <= limits::kLineBytes) return;
  fail("{}, line {} is longer than the limit of {} MiB: each frame must have a line of its own", file_, line_ + 1,
       limits::kLineBytes >> 20);
}

void TextParser::feed(std::string_view text) {
  const char* const end = text.data() + text.size();
  if (!text.empty()) last_lines_ = text.substr(text.size() - std::min<std::size_t>(text.size(), 1 << 16));
  while (!text.empty() && !amid_rows()) {
    const std::string_view line = take_until(text, '\n');
    take_line(line, text);
  }
  std::vector<std::string_view> pieces;
  while (!text.empty()) {
    pieces.push_back(text.substr(0, text.find('\n', std::min(kPieceBytes, text.size() - 1)) + 1));
    text.remove_prefix(pieces.back().size());
  }
  // Every piece is parsed as if no header came before it, and parsed again if one did.
  std::vector<std::string_view> rests = pieces;
  std::vector<std::size_t> rows(pieces.size());
  piece_numbers_.resize(std::max(piece_numbers_.size(), pieces.size()));
  parallel_for(pieces.size(), [&](std::size_t piece) {
    // Local copies keep the threads off each other's cache lines.
    std::vector<double> numbers = std::move(piece_numbers_[piece]);
    std::string_view rest = pieces[piece];
    numbers.clear();
    rows[piece] = parse_plain_rows(rest, dialect_, kept_, numbers);
    rests[piece] = rest;
    piece_numbers_[piece] = std::move(numbers);
  });
  const std::size_t tables_before = tables_.size();
  for (std::size_t piece = 0; piece < pieces.size(); ++piece) {
    const bool holds = amid_rows() && tables_.size() == tables_before;
    if (holds) take_plain_rows(piece_numbers_[piece], rows[piece]);
    take_in_turn(holds ? rests[piece] : pieces[piece], end);
  }
}

void TextParser::take_in_turn(std::string_view text, const char* end_of_feed) {
  std::vector<double> numbers;
  while (!text.empty()) {
    const std::string_view line = take_until(text, '\n');
    take_line(line, {text.data(), end_of_feed});
    if (!amid_rows()) continue;
    numbers.clear();
    const std::size_t rows = parse_plain_rows(text, dialect_, kept_, numbers);
    if (rows > 0) take_plain_rows(numbers, rows);
  }
}

void TextParser::take_plain_rows(std::span<const double> numbers, std::size_t rows) {
  const std::size_t stride = std::count(kept_.begin(), kept_.end(), 1);
  std::size_t first = 0;
  for (Column& column : tables_.back().columns) {
    if (column.kept) column.values.append(numbers, first++, stride);
  }
  tables_.back().rows += rows;
  line_ += rows;
}

void TextParser::take_line(std::string_view line, std::string_view following) {
  require_short(line);
  ++line_;
  // Where files were joined, each brings its own byte-order mark.
  if (line.starts_with("\uFEFF")) line.remove_prefix(3);
  if (is_blank_row(line)) return;
  if (is_comment(line) || first_header_.contains(trimmed(line))) return take_header_line(line);
  // A restart may write its header straight after the half line of a killed job.
  const std::string_view comment = trimmed(line.substr(std::min(line.find('#'), line.size())));
  if (comment.starts_with("#!") || comment.starts_with("# step  ") || first_header_.contains(comment)) {
    findings_.doubt("{} is unfinished, and is left out", place());
    return take_header_line(comment);
  }
  if (!short_row_.empty()) fail("{}: mend or remove that line", short_row_);
  if (!amid_rows()) {
    if (!starts_with_data(sample_lines(line, following, 3)) && (tables_.empty() || !is_comment(header_.back()))) {
      return take_header_line(line);
    }
    begin_rows(sample_lines(line, following, kSampledRows));
  }
  take_row(line);
}

void TextParser::take_header_line(std::string_view line) {
  drop_short_row();
  if (header_.size() == limits::kHeaderLines) {
    fail("{}: there are no rows of numbers in {} lines, which is the limit", place(), limits::kHeaderLines);
  }
  // A leading tab is the empty name of pandas' index.
  header_.emplace_back(is_comment(line) ? trimmed(line) : line.substr(0, line.find_last_not_of(' ') + 1));
}

void TextParser::drop_short_row() {
  if (!short_row_.empty()) findings_.doubt("{}: it is unfinished, and is left out", std::exchange(short_row_, ""));
}

void TextParser::begin_rows(std::span<const std::string_view> rows) {
  const std::vector<std::string> header = std::exchange(header_, {});
  TextLayout layout = read_layout(header, rows, place());
  layout.table.step_time = step_time_;
  layout.table.time_unit = step_unit_;
  const bool ends_a_set = std::ranges::find(header, "&") != header.end();
  if (layout.table.columns.size() == 2 &&
      (tables_.empty() ? layout.table.format == kGraceFormat : tables_.size() == 1 && !sets_.empty() && ends_a_set)) {
    sets_.push_back({tables_.empty() ? 0 : tables_[0].rows, header});
    if (sets_.size() > 1) return;
  }
  if (tables_.empty()) {
    for (const std::string& line : header) first_header_.emplace(trimmed(line));
    if (!layout.unused_line.empty()) {
      findings_.doubt("{}: the line {} does not have one name for each of the {}, so they go by position", file_,
                      quoted_excerpt(layout.unused_line), counted(layout.table.columns.size(), "column"));
    }
    return open_table(std::move(layout));
  }
  Table& table = tables_.back();
  const bool same = same_columns(table, layout.table);
  // Among the rows, a remark may happen to have as many words as there are columns.
  const bool is_header =
      layout.declared || (layout.table.named && layout.table.columns[0].name == table.columns[0].name);
  if (is_header && !same) return open_table(std::move(layout));
  if (is_header || first_header_.contains(header.back())) table.repeated_headers.push_back(table.rows);
  if (ends_a_set) {
    table.breaks.push_back(table.rows);
    findings_.doubt("{}: the data sets between the & lines are taken as runs of the same quantity", file_);
  }
}

void TextParser::open_table(TextLayout layout) {
  dialect_ = layout.dialect;
  Table& table = tables_.emplace_back(std::move(layout.table));
  table.file = file_;
  choose_kept_columns(table, tables_.front(), options_);
  // Any of its sets may turn out to be the column that is asked for.
  for (Column& column : table.columns) column.kept = column.kept || !sets_.empty();
  kept_.clear();
  for (const Column& column : table.columns) kept_.push_back(column.kept ? 1 : 0);
}

void TextParser::take_row(std::string_view line) {
  Table& table = tables_.back();
  split_cells(line, dialect_, cells_);
  while (cells_.size() > kept_.size() && cells_.back().empty()) cells_.pop_back();
  while (cells_.size() < kept_.size() && table.rows > 0 && table.columns[cells_.size()].words == table.rows &&
         dialect_.delimiter != ' ') {
    cells_.emplace_back("");
  }
  if (cells_.size() != kept_.size()) {
    short_row_ = fmt::format("{} has {} where the rows before it have {}", place(), counted(cells_.size(), "value"),
                             kept_.size());
    if (cells_.size() > kept_.size()) fail("{}: mend or remove {}", short_row_, quoted_excerpt(line));
    return;
  }
  for (std::size_t index = 0; index < cells_.size(); ++index) {
    Column& column = table.columns[index];
    if (!column.kept) continue;
    const std::optional<double> number = parse_cell(cells_[index], dialect_.decimal_mark);
    if (number && is_usable(*number)) {
      column.values.push_back(*number);
      continue;
    }
    column.values.push_back(label_value(cells_[index]));
    column.words += number || resembles_a_number(cells_[index]) ? 0 : 1;
    if (table.rows < kMostLabels && std::ranges::count(column.labels, cells_[index]) == 0)
      column.labels.emplace_back(cells_[index]);
    if (column.bad_cells++ == 0) column.first_bad = fmt::format("line {}: {}", line_, quoted_excerpt(cells_[index]));
  }
  ++table.rows;
}

void TextParser::set_step_time(double time, std::string unit) {
  step_time_ = time;
  step_unit_ = std::move(unit);
}

void TextParser::expect_more(double share) {
  if (tables_.size() != 1) return;
  const auto rows = static_cast<std::size_t>(1.1 * static_cast<double>(tables_[0].rows) / share);
  for (Column& column : tables_[0].columns) {
    if (column.kept) column.values.reserve(rows);
  }
}

// Editors may leave out the last newline, but so does a job killed inside a number. The last number is whole if it
// has as many digits as most of those above it.
bool TextParser::looks_finished(std::string_view tail) {
  if (tables_.empty() || is_comment(tail)) return true;
  std::vector<double> digits_above;
  std::vector<double> lengths_above;
  for (std::string_view rest = last_lines_; !rest.empty();) {
    split_cells(take_until(rest, '\n'), dialect_, cells_);
    if (cells_.size() != kept_.size()) continue;
    digits_above.push_back(static_cast<double>(digits_after_mark(cells_.back(), dialect_.decimal_mark)));
    lengths_above.push_back(static_cast<double>(cells_.back().size()));
  }
  split_cells(tail, dialect_, cells_);
  if (cells_.size() != kept_.size() || lengths_above.empty()) return false;
  const double usual_digits = median_of(digits_above);
  if (usual_digits == 0) return static_cast<double>(cells_.back().size()) >= lengths_above.back();
  return static_cast<double>(digits_after_mark(cells_.back(), dialect_.decimal_mark)) >= usual_digits;
}

FileTables TextParser::finish(std::string_view tail) {
  if (is_blank_row(tail) || looks_finished(tail)) {
    take_line(tail, "");
  } else {
    findings_.doubt("{}, line {} is unfinished, and is left out: {} has no line end", file_, line_ + 1,
                    quoted_excerpt(trimmed(tail)));
  }
  drop_short_row();
  if (tables_.empty()) fail("{} has no rows of numbers, and so too few frames", file_);
  arrange_grace_sets(tables_[0], sets_, options_, findings_);
  for (Table& table : tables_) {
    for (Column& column : table.columns) {
      if (column.role == Role::kText) column.role = Role::kData;
      if (column.words == table.rows && column.role != Role::kWalker) column.role = Role::kText;
    }
  }
  return std::move(tables_);
}

}  // namespace sdgle::files
