#include "files/features/features.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <map>
#include <numeric>

#include "core/error.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "files/table.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kNumbersInPiece = 1 << 18;
constexpr std::size_t kMostFramesInPiece = 1024;

// What one pass shows of each feature.
struct FeatureScan {
  explicit FeatureScan(std::size_t width)
      : lowest(width, HUGE_VALF), highest(width, -HUGE_VALF), gaps(width), hashes(width) {}

  void add(std::span<const float> values) {
    const std::size_t width = lowest.size();
    for (const float* row = values.data(); row != values.data() + values.size(); row += width) {
#pragma omp simd
      for (std::size_t k = 0; k < width; ++k) {
        lowest[k] = row[k] < lowest[k] ? row[k] : lowest[k];
        highest[k] = row[k] > highest[k] ? row[k] : highest[k];
        gaps[k] += std::abs(row[k]) < 1e30F ? 0 : 1;
        const std::uint64_t mixed = (hashes[k] ^ std::bit_cast<std::uint32_t>(row[k])) * 0x9E3779B97F4A7C15;
        hashes[k] = mixed ^ (mixed >> 29);
      }
    }
  }

  std::vector<float> lowest;
  std::vector<float> highest;
  std::vector<std::uint64_t> gaps;
  std::vector<std::uint64_t> hashes;
};

}  // namespace

const Features::Run& Features::run_of(std::size_t frame) const {
  return *(std::ranges::upper_bound(runs, frame, {}, &Run::first) - 1);
}

std::string Features::file_of(std::size_t frame) const {
  return summary.files.empty() ? fmt::format("segment {}", run_of(frame).source)
                               : summary.files[run_of(frame).file].name;
}

std::size_t Features::row_of(std::size_t frame) const {
  const Run& run = run_of(frame);
  return run.rows_before + run.row + (frame - run.first) * stride;
}

void Features::add_run(Run run) {
  if (run.frames == 0) return;
  run.first = summary.frames;
  summary.frames += run.frames;
  ++summary.segments;
  runs.push_back(run);
}

void Features::keep(std::span<const std::size_t> features) {
  Space space(features.size());
  std::vector<std::size_t> positions(features.size());
  for (std::size_t k = 0; k < features.size(); ++k) {
    space[k] = summary.space[features[k]];
    positions[k] = used[features[k]];
  }
  summary.space = std::move(space);
  used = std::move(positions);
}

void Features::read(std::size_t first, std::span<float> values) const {
  const Run& run = run_of(first);
  const std::size_t count = values.size() / used.size();
  const std::size_t row = run.row + (first - run.first) * stride;
  if (used.size() == columns.size() && std::ranges::is_sorted(used))
    return sources[run.source](row, stride, count, values.data());
  thread_local std::vector<float> whole;
  whole.resize(count * columns.size());
  sources[run.source](row, stride, count, whole.data());
  for (std::size_t frame = 0, e = 0; frame < count; ++frame) {
    for (const std::size_t column : used) values[e++] = whole[frame * columns.size() + column];
  }
}

void Features::for_each_piece(const std::string& label, bool in_parallel,
                              const std::function<void(std::size_t, std::span<const float>)>& take) const {
  const std::size_t length = std::clamp<std::size_t>(kNumbersInPiece / columns.size(), 1, kMostFramesInPiece);
  std::vector<std::pair<std::size_t, std::size_t>> pieces;
  for (const Run& run : runs) {
    for (std::size_t done = 0; done < run.frames; done += length)
      pieces.emplace_back(run.first + done, std::min(length, run.frames - done));
  }
  Progress progress(label, pieces.size());
  const auto hand_over = [&](std::size_t piece) {
    std::vector<float> values(pieces[piece].second * used.size());
    read(pieces[piece].first, values);
    take(pieces[piece].first, values);
    progress.advance();
  };
  if (in_parallel) return parallel_for(pieces.size(), hand_over);
  for (std::size_t piece = 0; piece < pieces.size(); ++piece) hand_over(piece);
}

Features features_of(const Trajectories& data) {
  Features features{.summary = {.space = data.space, .dt = data.dt}, .named = true};
  const std::size_t m = data.space.size();
  for (std::size_t cv = 0; cv < m; ++cv) {
    features.columns.push_back(data.space[cv].name);
    features.used.push_back(cv);
  }
  for (const Segment& segment : data.segments) {
    features.add_run({.frames = segment.frames, .source = features.sources.size()});
    features.sources.emplace_back([&segment, m](std::size_t row, std::size_t step, std::size_t count, float* values) {
      for (std::size_t frame = 0; frame < count; ++frame) {
        for (std::size_t cv = 0; cv < m; ++cv) *values++ = segment.q(cv)[row + frame * step];
      }
    });
  }
  return features;
}

void leave_out_useless(Features& features) {
  Summary& summary = features.summary;
  FeatureScan scan(summary.space.size());
  features.for_each_piece("checking the features", false,
                          [&](std::size_t, std::span<const float> values) { scan.add(values); });
  std::vector<std::size_t> kept;
  std::vector<std::string> missing;
  std::vector<std::string> constant;
  std::vector<std::string> copies;
  std::map<std::uint64_t, std::size_t> first_with;
  for (std::size_t k = 0; k < summary.space.size(); ++k) {
    Variable& feature = summary.space[k];
    // Rounding alone moves a constant by a few of its last digits.
    const float rounding = 4e-7F * std::max(std::abs(scan.lowest[k]), std::abs(scan.highest[k]));
    if (scan.gaps[k] > 0) {
      missing.push_back(fmt::format("{} (in {})", feature.name, files::counted(scan.gaps[k], "frame")));
    } else if (scan.highest[k] - scan.lowest[k] <= rounding) {
      constant.push_back(feature.name);
    } else if (const auto [original, is_new] = first_with.emplace(scan.hashes[k], k); !is_new) {
      copies.push_back(fmt::format("{} (of {})", feature.name, summary.space[original->second].name));
    } else {
      kept.push_back(k);
      if (feature.periodic()) continue;
      feature.lower = scan.lowest[k];
      feature.upper = scan.highest[k];
    }
  }
  std::string all;
  for (const auto& [names, why] :
       {std::pair{&missing, "values are missing"}, {&constant, "they are constant"}, {&copies, "they are copies"}}) {
    if (names->empty()) continue;
    summary.doubts.push_back(fmt::format("features are left out, as {}: {}", why, files::listed(*names)));
    all += "; " + summary.doubts.back();
  }
  if (kept.empty()) fail("no feature is left to use{}", all);
  features.keep(kept);
}

}  // namespace sdgle
