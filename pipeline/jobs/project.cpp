#include "pipeline/jobs/project.hpp"

#include <algorithm>

#include "core/atomic_file.hpp"
#include "core/error.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "core/text.hpp"
#include "files/headers.hpp"
#include "files/table.hpp"
#include "files/write.hpp"
#include "fit/slow/learning.hpp"
#include "pipeline/jobs/features.hpp"

namespace sdgle {
namespace {

std::string head_of_array(const Trajectories& data) {
  const std::size_t frames = data.segments[0].frames;
  const bool alike = std::ranges::all_of(data.segments, [&](const Segment& run) { return run.frames == frames; });
  if (!alike) warn("the runs differ in length, so the array joins them into one: a COLVAR would keep them apart");
  return npy_header(sizeof(float), alike && data.segments.size() > 1
                                       ? std::vector{data.segments.size(), frames, data.space.size()}
                                       : std::vector{data.frames(), data.space.size()});
}

std::string head_of_colvar(const Recording& cvs) {
  std::string head = "#! FIELDS time";
  for (const Variable& cv : cvs.data.space) head += " " + cv.name;
  const std::string& unit = cvs.summary.time_unit;
  return head + (unit.empty() ? "\n" : fmt::format("\n#! SET unit_time {}\n", plumed_name(unit)));
}

}  // namespace

Options options_of(ProjectRequest& request) {
  return joined({{model_option(request.model)},
                 feature_options(request.data),
                 {required({"-o,--output", "FILE", "OUT.npy for a NumPy array; any other name for a COLVAR",
                            set_path(request.output)})}});
}

Recording project(const ProjectRequest& request) {
  const std::shared_ptr<const Model> model = request.model.get();
  if (model->cv_map.empty())
    fail<UsageError>("this model's CVs are columns of its data, so there is nothing to project: fit with --learn-cvs");
  Features features = features_in(request.data, false, "project");
  if (features.summary.time_unit == "frames") {
    features.summary.dt *= model->resolution();
    features.summary.time_unit = model->time_unit;
  }
  match_features(model->cv_map, features);
  warn_of_doubts(features.summary);
  return {projected(features, model->cv_map), features.summary};
}

std::string perform(const ProjectRequest& request) {
  std::vector<std::filesystem::path> inputs = request.data.files;
  inputs.push_back(request.model.file);
  require_not_an_input(request.output, inputs);
  const bool as_array = names_an_array(request.output);
  AtomicFile file(request.output);
  const Recording cvs = project(request);
  const Trajectories& data = cvs.data;
  file.append(as_array ? head_of_array(data) : head_of_colvar(cvs));
  std::string bytes;
  for (const Segment& run : data.segments) {
    for (std::size_t frame = 0; frame < run.frames; ++frame) {
      if (!as_array) bytes += fmt::format("{:.12g}", static_cast<double>(frame) * data.dt);
      for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
        const float value = run.q(cv)[frame];
        bytes +=
            as_array ? std::string(reinterpret_cast<const char*>(&value), sizeof value) : fmt::format(" {}", value);
      }
      if (!as_array) bytes += '\n';
      if (bytes.size() > (1 << 20)) file.append(std::exchange(bytes, {}));
    }
  }
  file.append(bytes);
  file.commit();
  return fmt::format("wrote {}: {} in {} of {}\n", request.output.string(), files::counted(data.space.size(), "CV"),
                     files::counted(data.segments.size(), "run"), files::counted(data.frames(), "frame") + " in all");
}

}  // namespace sdgle
