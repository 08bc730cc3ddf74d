#include "pipeline/jobs/features.hpp"

#include <algorithm>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/progress.hpp"
#include "core/text.hpp"
#include "fit/slow/boxes.hpp"
#include "fit/slow/learning.hpp"
#include "pipeline/jobs/fit.hpp"
#include "simulation/measure/states.hpp"

namespace sdgle {
namespace {

bool names_a_bias(const DataInput& input) {
  const ReadOptions& reading = input.reading;
  return !input.umbrella.empty() || !reading.bias_columns.empty() || !reading.hills.empty() || !reading.pulls.empty() ||
         !reading.forces.empty() || (input.given && input.given->data.biased());
}

std::shared_ptr<const Recording> recording_of(Trajectories data, const Features& features, const DataInput& input) {
  Summary summary = features.summary;
  summary.space = data.space;
  summary.positions_alone = data.positions_alone;
  return std::make_shared<const Recording>(Recording{std::move(data), std::move(summary), 0, input.files});
}

}  // namespace

Features features_in(const DataInput& input, bool needs_time, std::string_view user) {
  if (names_a_bias(input) || input.has_dataset())
    fail<UsageError>("{} takes plain runs: under a bias, the slow processes are not those of the system", user);
  if (input.given) {
    if (input.says_how_to_read())
      fail<UsageError>("the options for reading have no effect on trajectories that have been read");
    Features features = features_of(input.given->data);
    features.summary.time_unit = input.given->summary.time_unit;
    features.named = !features.columns[0].starts_with("col");
    return features;
  }
  ReadOptions reading = input.reading;
  reading.like.clear();
  Features features = read_features(input.files, reading, needs_time);
  if (input.names.empty()) return features;
  if (input.names.size() != features.columns.size())
    fail<UsageError>("there are {} names for {} features", input.names.size(), features.columns.size());
  features.columns = input.names;
  features.named = true;
  for (std::size_t k = 0; k < input.names.size(); ++k) features.summary.space[k].name = input.names[k];
  return features;
}

Options feature_options(DataInput& input) {
  Options options = data_options("files", "Trajectories of any number of features (- is standard input)", input);
  std::erase_if(options, [](const Option& option) {
    return std::ranges::count(std::array{"--umbrella", "--bias-column", "--hills", "--pull", "--forces"},
                              option.names) > 0;
  });
  options[0].required = true;
  options.push_back(time_unit_option(input.reading.time_unit));
  return options;
}

std::shared_ptr<const Recording> in_learned_cvs(const DataInput& input, const SummaryHandler& on_summary) {
  if (names_a_bias(input) || input.empty()) return nullptr;
  const CvMap& map = *input.cv_map;
  Features features = features_in(input, true, "a model with learned CVs");
  const auto has_column = [&](const Variable& cv) { return std::ranges::count(features.columns, cv.name) > 0; };
  const std::size_t width = features.columns.size();
  if (std::ranges::all_of(learned_space(map), has_column) || (width == map.size() && width != map.columns.size()))
    return nullptr;
  match_features(map, features);
  auto recording = recording_of(projected(features, map), features, input);
  on_summary(recording->summary);
  return recording;
}

Option learning_option(std::optional<std::size_t>& count) {
  return {"--learn-cvs", "N|auto", "Take the columns as features, and learn this many slow CVs from them",
          [&count](const std::string& value) {
            count = lower_case(value) == "auto" ? 0 : parse_count(value, 1, limits::kVariables);
          }};
}

void advise_learning(const Summary& summary) {
  constexpr std::size_t kMostPlainCvs = 4;
  if (summary.space.size() <= kMostPlainCvs) return;
  note(fmt::format("{} CVs make a slow fit that needs much data: --learn-cvs auto learns a few slow ones from them",
                   summary.space.size()));
}

Model learn_for_fit(const FitRequest& request, const Model* reused, DataInput& input) {
  if (!request.learned_cvs)
    return reused != nullptr ? Model{.states = reused->states, .cv_map = reused->cv_map} : Model();
  const FitOptions& fitting = request.fitting;
  if (reused != nullptr || !request.grid.empty() || !fitting.free_energy.values.empty() || !fitting.stop_at.empty() ||
      !fitting.instrument.empty() || !request.data.reading.forces.empty()) {
    fail<UsageError>(
        "--learn-cvs makes new CVs, so it goes with none of --reuse, --free-energy, --stop-at, --instrument and "
        "--forces");
  }
  if (fitting.statistics == Statistics::kVelocities)
    fail<UsageError>("learned CVs are fitted to positions: for velocities, fit the file that sdgle project writes");
  Features features = features_in(input, true, "--learn-cvs");
  leave_out_useless(features);
  LearnedCvs learned = learn_cvs(features, *request.learned_cvs, fitting.seed, fitting.effort);
  request.say(learned.account);
  DataInput in_cvs;
  in_cvs.given = recording_of(std::move(learned.data), features, input);
  request.say(describe(in_cvs.given->summary));
  warn_of_doubts(in_cvs.given->summary);
  input = std::move(in_cvs);
  return {.states = std::move(learned.states), .cv_map = std::move(learned.map)};
}

void add_learned_parts(Model learned, const Trajectories& data, const FitRequest& request, Model& model) {
  model.cv_map = std::move(learned.cv_map);
  model.states = std::move(learned.states);
  const bool at_equilibrium =
      model.source == FreeEnergySource::kPlain && model.stop_at.empty() && !data.segments.empty();
  // A finished fit is not to be lost for want of states.
  try {
    if (model.states.empty()) model.states = at_equilibrium ? states_in(data, request.fitting.seed) : states_of(model);
    static_cast<void>(parse_states(model.space, model.states));
  } catch (const Error& problem) {
    model.states.clear();
    note(fmt::format("the model gets no states of its own: {}", problem.what()));
  }
}

}  // namespace sdgle
