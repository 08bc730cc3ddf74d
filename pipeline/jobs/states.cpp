#include "pipeline/jobs/states.hpp"

#include <optional>

#include "analysis/report/text.hpp"
#include "analysis/states/states.hpp"
#include "core/atomic_file.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "files/headers.hpp"
#include "pipeline/jobs/features.hpp"

namespace sdgle {
namespace {

std::string labels_as_npy(const std::vector<std::int32_t>& labels) {
  // The header is that of floats of the same size, and a tuple of one needs a comma.
  std::string bytes = npy_header(sizeof(std::int32_t), {labels.size()});
  bytes.replace(bytes.find("f4"), 2, "i4");
  bytes.replace(bytes.find("), } "), 5, ",), }");
  return bytes.append(reinterpret_cast<const char*>(labels.data()), labels.size() * sizeof(std::int32_t));
}

}  // namespace

Options options_of(StatesRequest& request) {
  constexpr std::size_t kLetters = 26;
  const Options own{
      {"--count", "N", "So many states, in place of as many as the data shows", set_count(request.count, 2, kLetters)},
      {"-o,--output", "DIR", "Write labels.npy, report.html and typical_frames.csv into this folder",
       set_path(request.output)},
      seed_option(request.seed),
  };
  return joined({feature_options(request.data), own});
}

Answer perform(const StatesRequest& request) {
  const std::filesystem::path labels_path = request.output / "labels.npy";
  Features features = features_in(request.data, false, "states");
  std::optional<FolderLock> lock;
  if (!request.output.empty()) {
    lock.emplace(request.output);
    require_not_an_input(labels_path, request.data.files);
    require_writable(labels_path);
  }
  leave_out_useless(features);
  for (const std::string& remark : features.summary.notes) note(printable(remark));
  const FoundStates states = find_states(features, {.count = request.count, .seed = request.seed});
  for (const std::string& warning : states.warnings) warn(printable(warning));
  Answer answer{to_text(states), to_json(states)};
  if (!request.labels.empty()) write_atomically(request.labels, labels_as_npy(states.found.labels));
  if (!lock) return answer;

  AtomicFile file(labels_path);
  file.append(labels_as_npy(states.found.labels));
  write_report(states_report(states), request.output, request.data.files);
  file.commit();
  answer.text += fmt::format("The report is {}, beside labels.npy\n", (request.output / "report.html").string());
  return answer;
}

}  // namespace sdgle
