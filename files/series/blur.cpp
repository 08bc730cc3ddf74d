// All three signs need two levels, since in a single well an instrument cannot be told from the molecule.
#include "files/series/blur.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <Eigen/Core>

#include "files/formats/cells.hpp"

namespace sdgle::files {
namespace {

constexpr Eigen::Index kBlurBins = 48;

struct Valley {
  double depth = 0;  // in kT, below the lower of the peaks on its two sides
  Eigen::Index bin = 0;
};

// Of the means of so many frames. Peaks under a tenth of the highest do not count.
Valley valley_of(const Series& series, const Variable& variable, std::size_t width) {
  Eigen::ArrayXd counts = Eigen::ArrayXd::Constant(kBlurBins, 10);
  for (const Stretch& stretch : series) {
    double sum = 0;
    for (std::size_t row = stretch.rows.first, frame = 1; row < stretch.rows.end(); ++row, ++frame) {
      sum += (*stretch.positions)[row] - (frame > width ? (*stretch.positions)[row - width] : 0);
      if (frame >= width) counts[variable.bin_of(sum / static_cast<double>(width), kBlurBins)] += 1;
    }
  }
  Valley deepest;
  for (Eigen::Index bin = 1; bin + 1 < kBlurBins; ++bin) {
    const double peak = std::min(counts.head(bin).maxCoeff(), counts.tail(kBlurBins - bin).maxCoeff());
    if (peak > counts.maxCoeff() / 10 && std::log(peak / counts[bin]) > deepest.depth)
      deepest = {std::log(peak / counts[bin]), bin};
  }
  return deepest;
}

}  // namespace

std::string sign_of_an_instrument(const Series& all, const Variable& variable) {
  constexpr std::size_t kWide = 64;
  const Series series = thinned(all, 500'000);
  Eigen::Array4d squares = Eigen::Array4d::Zero();  // of the moves over one to four frames
  Eigen::Array2Xd by_place = Eigen::Array2Xd::Zero(2, kBlurBins);
  double fourth = 0;
  for (const Stretch& stretch : series) {
    const Values& q = *stretch.positions;
    for (std::size_t row = stretch.rows.first; row + 4 < stretch.rows.end(); ++row) {
      const Eigen::Array4d moves = (Eigen::Array4d(q[row + 1], q[row + 2], q[row + 3], q[row + 4]) - q[row]).square();
      squares += moves;
      fourth += moves[0] * moves[0];
      by_place.col(variable.bin_of((q[row] + q[row + 1]) / 2, kBlurBins)) += Eigen::Array2d(1, moves[0]);
    }
  }
  const double steps = by_place.row(0).sum();
  if (variable.periodic() || steps < 10'000) return "";
  const Valley raw = valley_of(series, variable, 1);
  const double smoothed =
      std::max(valley_of(series, variable, kWide / 4).depth, valley_of(series, variable, kWide).depth);
  if (std::max(raw.depth, smoothed) < 1) return "";
  // Coarse frames of a molecule would leap between its levels.
  const bool gaussian = fourth * steps / (squares[0] * squares[0]) < 3.15;
  if (gaussian && squares[3] < 1.25 * squares[0])
    return fmt::format("it carries white noise of about {:.2g}", std::sqrt(squares[0] / steps / 2));
  if (gaussian && raw.depth < 1.5 && smoothed > raw.depth + 1.5 && squares[3] < 2 * squares[0])
    return "its levels overlap, and part only when frames are averaged";
  const Eigen::Array2d between = by_place.middleCols(std::max<Eigen::Index>(raw.bin, 1) - 1, 3).rowwise().sum();
  if (raw.depth > 1 && squares[1] > 2.4 * squares[0] && between[1] / between[0] > 3 * squares[0] / steps)
    return "it is smooth, and far faster between its levels than at them, as a filter makes a jump";
  return "";
}

void cut_at_missing_values(const Source& source, Findings& findings) {
  Column& column = source.table->columns[source.positions[0]];
  if (column.bad_cells == 0) return;
  findings.note("{}: {} have no value, and are gaps", source.table->file,
                counted(std::exchange(column.bad_cells, 0), "frame"));
  cut_out_rows(source, [&](std::size_t row) { return !is_usable(column.values[row]); });
}

}  // namespace sdgle::files
