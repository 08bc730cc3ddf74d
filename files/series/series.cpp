#include "files/series/series.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace sdgle::files {

Series series_of(const std::vector<Source>& sources, std::size_t cv) {
  Series series;
  for (const Source& source : sources) {
    const std::vector<Column>& columns = source.table->columns;
    const Values* const velocities = source.velocities.empty() ? nullptr : &columns[source.velocities[cv]].values;
    for (const Run& run : source.table->runs)
      series.push_back({&columns[source.positions[cv]].values, velocities, run});
  }
  return series;
}

void keep_rows_if(const Source& source, const std::function<bool(const Run& run, std::size_t row)>& keeps) {
  Table& table = *source.table;
  std::set<std::size_t> used(source.positions.begin(), source.positions.end());
  used.insert(source.velocities.begin(), source.velocities.end());
  used.insert(source.bias_energies.begin(), source.bias_energies.end());
  for (std::size_t index = 0; index < table.columns.size(); ++index) {
    const Column& column = table.columns[index];
    const bool drives = column.role == Role::kDriving || (column.role == Role::kTime && column.values.size() > 0);
    if (column.kept && (column.shows_a_bias() || drives)) used.insert(index);
  }
  table.rows = 0;
  for (Run& run : table.runs) {
    const std::size_t first = table.rows;
    for (std::size_t row = run.first; row < run.end(); ++row) {
      if (!keeps(run, row)) continue;
      for (const std::size_t index : used)
        table.columns[index].values.set(table.rows, table.columns[index].values[row]);
      ++table.rows;
    }
    run = {first, table.rows - first, run.age};
  }
  std::erase_if(table.runs, [](const Run& run) { return run.count == 0; });
  for (const std::size_t index : used) table.columns[index].values.truncate(table.rows);
}

void cut_out_rows(const Source& source, const std::function<bool(std::size_t row)>& is_cut) {
  std::vector<Run> runs;
  for (const Run& run : source.table->runs) {
    for (std::size_t first = run.first, row = first; row <= run.end(); ++row) {
      if (row < run.end() && !is_cut(row)) continue;
      if (row > first) runs.push_back(run.part(first, row));
      first = row + 1;
    }
  }
  source.table->runs = std::move(runs);
  close_up(source);
}

void close_up(const Source& source) {
  keep_rows_if(source, [](const Run&, std::size_t) { return true; });
}

void keep_rows(const Source& source, std::size_t skipped, std::size_t stride) {
  if (skipped == 0 && stride == 1) return;
  keep_rows_if(source, [&](const Run& run, std::size_t row) {
    return row - run.first >= skipped && (row - run.first - skipped) % stride == 0;
  });
  for (Run& run : source.table->runs) run.age /= static_cast<double>(stride);
}

Series thinned(const Series& series, std::size_t frames) {
  constexpr std::size_t kPieceFrames = 1000;
  std::size_t total = 0;
  for (const Stretch& stretch : series) total += stretch.rows.count;
  if (total <= frames) return series;
  Series sample;
  std::size_t pieces = 0;
  for (const Stretch& stretch : series) {
    for (std::size_t first = stretch.rows.first; first < stretch.rows.end(); first += kPieceFrames) {
      if (pieces++ % (total / frames) != 0) continue;
      sample.push_back(stretch);
      sample.back().rows = {first, std::min(kPieceFrames, stretch.rows.end() - first)};
    }
  }
  return sample;
}

Motion measure_motion(const Series& series, const Variable& variable) {
  Motion motion;
  for (const Stretch& stretch : thinned(series)) {
    const Values& q = *stretch.positions;
    for (std::size_t row = stretch.rows.first + 2; row < stretch.rows.end(); ++row) {
      const double step = variable.difference(q[row], q[row - 1]);
      ++motion.steps;
      motion.standstills += step == 0;
      motion.mean_step += std::abs(step);
      if (step != 0) motion.least_step = std::min(motion.least_step, std::abs(step));
      const double before = variable.difference(q[row - 1], q[row - 2]);
      motion.reversals += step * before < 0;
      motion.mean_turn += std::abs(step - before);
    }
  }
  motion.mean_step /= static_cast<double>(std::max<std::size_t>(motion.steps, 1));
  motion.mean_turn /= static_cast<double>(std::max<std::size_t>(motion.steps, 1));
  return motion;
}

double Agreement::correlation() const { return qq > 0 && vv > 0 ? qv / std::sqrt(qq) / std::sqrt(vv) : 0; }

Agreement compare_with_velocities(const Series& series, const Variable& variable, double longest) {
  Agreement sums;
  for (const Stretch& stretch : series) {
    if (stretch.velocities == nullptr) continue;
    const Values& q = *stretch.positions;
    const Values& v = *stretch.velocities;
    for (std::size_t row = stretch.rows.first + 1; row < stretch.rows.end(); ++row) {
      const double step = variable.difference(q[row], q[row - 1]);
      if (std::abs(step) > longest) continue;
      const double mean = (v[row] + v[row - 1]) / 2;
      sums.steps += 1;
      sums.qq += step * step;
      sums.qv += step * mean;
      sums.vv += mean * mean;
      sums.speeds += v[row] * v[row];
      sums.lagged += v[row] * v[row - 1];
    }
  }
  return sums;
}

}  // namespace sdgle::files
