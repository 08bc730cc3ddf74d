// Any bytes, as a trajectory file, give either sound trajectories or an Error. docs/files.md says how to run this.
#include <cmath>
#include <cstdint>

#include "core/error.hpp"
#include "core/text.hpp"
#include "files/read.hpp"
#include "fuzz/memory_file.hpp"

namespace {

// The size picks the options, so that a seed is an ordinary file.
sdgle::ReadOptions options_for_size(std::size_t size) {
  switch (size % 6) {
    case 0:
      return {};
    case 1:
      return {.columns = {"1"}, .dt = 1};
    case 2:
      return {.columns = {"1"}, .velocity_columns = {"2"}, .dt = 0.5, .periods = {360}};
    case 3:
      return {.like = {{.name = "x", .period = 2, .lower = -1, .upper = 1}}, .needs_velocities = false};
    default:
      return {.dt = 1};
  }
}

bool is_sound(const sdgle::Trajectories& data) {
  for (const sdgle::Segment& segment : data.segments) {
    const std::size_t size = segment.frames * data.space.size();
    if (size == 0 || segment.positions.size() != size || segment.velocities.size() != size) return false;
    for (std::size_t i = 0; i < size; ++i) {
      const sdgle::Variable& variable = data.space[i / segment.frames];
      if (!(segment.positions[i] >= variable.lower && segment.positions[i] <= variable.upper)) return false;
      if (!std::isfinite(segment.velocities[i])) return false;
    }
  }
  return data.dt > 0 && std::isfinite(data.dt) && !data.segments.empty();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  const std::string text = sdgle::decode_text(bytes.substr(0, 100));
  if (sdgle::as_utf8(text) != text) std::abort();
  const std::filesystem::path path = sdgle::memory_file(bytes);
  try {
    const auto on_summary = [](const sdgle::Summary& summary) { sdgle::describe(summary); };
    if (!is_sound(sdgle::read_trajectories({&path, 1}, options_for_size(size), on_summary))) std::abort();
  } catch (const sdgle::Error&) {
    return 0;
  }
  return 0;
}
