#include "files/formats/lammps_log.hpp"
#include "files/names.hpp"
#include "files/series/bias_columns.hpp"
#include "files/series/checks.hpp"
#include "files/series/timing.hpp"

namespace sdgle::files {

std::string LammpsLog::table_in(std::string_view lines) {
  std::string table;
  for (const Thermo& run : runs_in(lines)) table += run.text;
  for (; written_ < lines_; ++written_) held_.text += '\n';
  return table + last_run().text;
}

void check_biases(const FileTables& tables, const std::vector<std::string>& known, Findings& findings) {
  FileTables copies = tables;
  std::vector<Source> sources;
  for (Table& table : copies) {
    Source& source = sources.emplace_back(Source{&table});
    for (const std::string& request : known) {
      if (const auto index = locate(table, tables.front(), request)) source.bias_energies.push_back(*index);
    }
  }
  account_for_biases(sources, {}, findings);
}

void check_digits(const Series& series, const Variable& variable, Findings& findings) {
  check_digits(series, variable, 1, findings);
}

void convert_units(const std::vector<Source>& sources, const ReadOptions& options) {
  std::vector<Source> copies = sources;
  Findings unheeded;
  bring_to_common_units(copies, options, unheeded);
}

}  // namespace sdgle::files
