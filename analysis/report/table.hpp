#pragma once

#include <string>
#include <utility>
#include <vector>

#include "analysis/report/figure.hpp"

namespace sdgle {

/// How a cell or a callout is coloured.
enum class Tone { kPlain, kGood, kFair, kBad };

/// Text, or a number, which a page rounds and a CSV file keeps in full.
struct Cell {
  Cell(std::string words, Tone shown = Tone::kPlain) : text(std::move(words)), tone(shown) {}
  Cell(const char* words) : text(words) {}
  Cell(double value, Tone shown = Tone::kPlain) : number(value), is_number(true), tone(shown) {}

  std::string text;
  double number = 0;
  bool is_number = false;
  Tone tone = Tone::kPlain;
};

struct Table {
  std::string name;  ///< As a figure's; empty for a table that needs no CSV file.
  std::string caption;
  std::vector<std::string> header;
  std::vector<std::vector<Cell>> rows;
};

/// RFC 4180 with LF line ends. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string to_csv(const Table& table);

/// A figure's numbers, one point a row: panel, series, x, y, low, high, and a heat map's value.
std::string to_csv(const Figure& figure);

/// In aligned columns, for a terminal.
std::string to_text(const Table& table);

}  // namespace sdgle
