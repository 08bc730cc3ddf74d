#include "simulation/measure/slices.hpp"

#include <algorithm>
#include <map>

namespace sdgle {

std::vector<Stretch> stretches(const Trajectories& data, std::size_t first, std::size_t end, std::size_t longest) {
  std::vector<Stretch> found;
  std::size_t offset = 0;
  for (const Segment& segment : data.segments) {
    const std::size_t stop = std::min(end, offset + segment.frames);
    for (std::size_t at = std::max(first, offset); at < stop; at += found.back().count) {
      found.push_back({&segment, at - offset, std::min(longest, stop - at)});
    }
    offset += segment.frames;
  }
  return found;
}

std::vector<std::vector<Stretch>> work_groups(const Trajectories& data) {
  const std::size_t frames = data.frames();
  std::vector<std::vector<Stretch>> groups(std::clamp<std::size_t>(frames / (4 * kStretchFrames), 1, 32));
  for (std::size_t i = 0; i < groups.size(); ++i) {
    groups[i] = stretches(data, frames * i / groups.size(), frames * (i + 1) / groups.size(), kStretchFrames);
  }
  return groups;
}

std::vector<std::vector<const Segment*>> by_bias(const Trajectories& data) {
  std::map<const Bias*, std::size_t> places;
  std::vector<std::vector<const Segment*>> groups;
  const Bias* first_driven = nullptr;
  for (const Segment& segment : data.segments) {
    if (segment.frames == 0) continue;
    const bool driven = segment.bias && segment.bias->driving;
    if (driven && first_driven == nullptr) first_driven = segment.bias.get();
    const auto [place, is_new] = places.try_emplace(driven ? first_driven : segment.bias.get(), groups.size());
    (is_new ? groups.emplace_back() : groups[place->second]).push_back(&segment);
  }
  return groups;
}

std::vector<std::vector<Stretch>> like_blocks(const Trajectories& data, std::size_t count) {
  constexpr std::size_t kManyRuns = 8;  // for each block
  std::vector<std::vector<Stretch>> blocks(count);
  for (const std::vector<const Segment*>& runs : by_bias(data)) {
    std::size_t frames = 0;
    for (const Segment* run : runs) frames += run->frames;
    for (std::size_t index = 0, offset = 0; index < runs.size(); offset += runs[index++]->frames) {
      if (runs.size() >= kManyRuns * count) {
        blocks[index % count].push_back({runs[index], 0, runs[index]->frames});
        continue;
      }
      for (std::size_t block = 0; block < count; ++block) {
        const std::size_t first = std::max(offset, frames * block / count);
        const std::size_t end = std::min(offset + runs[index]->frames, frames * (block + 1) / count);
        if (first < end) blocks[block].push_back({runs[index], first - offset, end - first});
      }
    }
  }
  return blocks;
}

Trajectories gathered(const Trajectories& data, std::span<const Stretch> parts, std::size_t stride) {
  Trajectories part = data.with({});
  part.dt *= static_cast<double>(stride);
  for (const Stretch& stretch : parts) {
    Segment& copy = part.segments.emplace_back(data.space.size(), (stretch.count + stride - 1) / stride);
    copy.bias = stretch.segment->bias;
    for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
      for (std::size_t frame = 0; frame < copy.frames; ++frame) {
        copy.q(cv)[frame] = stretch.segment->q(cv)[stretch.first + frame * stride];
        copy.v(cv)[frame] = stretch.segment->v(cv)[stretch.first + frame * stride];
      }
    }
    const std::vector<float>& felt = stretch.segment->felt;
    for (std::size_t series = 0; series < felt.size(); series += stretch.segment->frames) {
      for (std::size_t frame = 0; frame < copy.frames; ++frame)
        copy.felt.push_back(felt[series + stretch.first + frame * stride]);
    }
  }
  return part;
}

Segment joined(std::span<const Segment> pieces) {
  Segment whole;
  whole.bias = pieces[0].bias;
  for (const Segment& piece : pieces) whole.frames += piece.frames;
  for (const auto values : {&Segment::positions, &Segment::velocities, &Segment::felt}) {
    for (std::size_t series = 0; series < (pieces[0].*values).size() / pieces[0].frames; ++series) {
      for (const Segment& piece : pieces) {
        const auto part = std::span(piece.*values).subspan(series * piece.frames, piece.frames);
        (whole.*values).insert((whole.*values).end(), part.begin(), part.end());
      }
    }
  }
  return whole;
}

Trajectories with_dropped_frames(Trajectories data) {
  for (Segment& run : data.segments) {
    if (run.before.empty() || run.bias) continue;
    std::vector<Segment> pieces(3, Segment(data.space.size(), run.before.size() / data.space.size()));
    pieces[0].positions = run.before;
    pieces[2].positions = run.after;
    pieces[1] = std::move(run);
    run = joined(pieces);
  }
  data.measure_ranges();
  return data;
}

Trajectories slice(const Trajectories& data, std::size_t first, std::size_t end, std::size_t stride) {
  return gathered(data, stretches(data, first, end, end), stride);
}

std::size_t typical_segment_frames(const Trajectories& data) {
  std::vector<std::size_t> lengths(data.segments.size());
  std::ranges::transform(data.segments, lengths.begin(), &Segment::frames);
  std::ranges::sort(lengths);
  const std::size_t frames = data.frames();
  std::size_t passed = 0;
  for (const std::size_t length : lengths) {
    passed += length;
    if (2 * passed >= frames) return length;
  }
  return 0;
}

Trajectories without_beginnings(const Trajectories& data) {
  Trajectories rest = data.with({});
  for (const Segment& run : data.segments) {
    std::ranges::move(slice({data.space, data.dt, {run}}, run.frames / 4, run.frames).segments,
                      std::back_inserter(rest.segments));
  }
  return rest;
}

}  // namespace sdgle
