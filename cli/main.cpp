// The subcommands: each hands its options to a job of pipeline/, and prints what comes back.
#include <memory>
#include <optional>
#include <utility>

#include "analysis/fit_summary.hpp"
#include "cli/command.hpp"
#include "core/progress.hpp"
#include "core/text.hpp"
#include "pipeline/jobs/eval.hpp"
#include "pipeline/jobs/export.hpp"
#include "pipeline/jobs/fit.hpp"
#include "pipeline/jobs/inspect.hpp"
#include "pipeline/jobs/project.hpp"
#include "pipeline/jobs/rates.hpp"
#include "pipeline/jobs/simulate.hpp"
#include "pipeline/jobs/states.hpp"
#include "pipeline/jobs/validate.hpp"
#include "pipeline/run.hpp"
#include "sampling/consensus/folder.hpp"

namespace sdgle {
namespace {

// `NAME CONFIG.toml -o DIR`
struct ConfiguredRequest {
  std::filesystem::path config;
  std::filesystem::path folder;
  std::optional<std::uint64_t> seed;
};

Options options_of(ConfiguredRequest& request) {
  return {
      required({"config", "CONFIG.toml", "The system and the settings (docs/sampling.md)", set_path(request.config)}),
      required({"-o,--output", "DIR", "The folder of results; a run that was stopped goes on from it",
                set_path(request.folder)}),
      {"--seed", "N", "Seed of the random numbers, in place of the configuration's",
       [&request](const std::string& value) { seed_option(request.seed.emplace()).take(value); }},
  };
}

void with_configured_job(const ConfiguredRequest& request, const std::function<void(const Job&)>& work) {
  Config config(ConfigTable::read(request.config));
  if (request.seed) config.set_seed(*request.seed);
  with_job(config, request.folder, work);
}

// If `finish` takes a second argument, the command has --json, and that is its value.
template <typename Request, typename... AsJson>
Command command_of(std::string name, std::string help, void (*finish)(Request&, AsJson...)) {
  const auto request = std::make_shared<Request>();
  const auto json = std::make_shared<bool>();
  Command command{std::move(name), std::move(help), options_of(*request)};
  if (sizeof...(AsJson) > 0) command.add("--json", "", "Print JSON", set_flag(*json));
  add_threads_and_quiet(command);
  command.run = [request, json, finish] { finish(*request, static_cast<AsJson>(*json)...); };
  return command;
}

template <typename Request>
void print_answer(Request& request, bool json) {
  const Answer answer = perform(request);
  print_result(json ? answer.json.text() : answer.text);
}

void print_fit(FitRequest& request, bool json) {
  // JSON has standard output to itself.
  request.say = [json](const std::string& text) { json ? note(trimmed(text)) : print_result(text); };
  const Model model = perform(request);
  print_result(json ? summary_json(model).text() : summary_text(model));
}

void write_simulation(SimulateRequest& request) { perform(request); }

void print_validation(ValidateRequest& request) {
  print_result(fmt::format("{}The report is {}\n", perform(request), (request.output / "report.html").string()));
}

void print_rates(RatesRequest& request, bool json) {
  const Rates rates = perform(request);
  print_result(json ? to_json(rates).text() : to_text(rates));
}

void print_sample(ConfiguredRequest& request) {
  with_configured_job(request, [](const Job& job) {
    print_result(fmt::format("{}dataset: {}\n", describe_dataset(sample(job)), dataset_in(job.folder).string()));
  });
}

void print_run(ConfiguredRequest& request) {
  with_configured_job(request, [](const Job& job) { print_result(run(job)); });
}

template <typename Request>
void print_line(Request& request) {
  print_result(perform(request));
}

// In the order of the help.
std::vector<Command> subcommands() {
  return {
      command_of("inspect", "Show what is understood of trajectory files, and what is doubtful",
                 print_answer<InspectRequest>),
      command_of("states", "Find the slow processes and the metastable states of any number of columns",
                 print_answer<StatesRequest>),
      command_of("fit", "Fit a model to trajectories, to umbrella windows, or to a dataset from sample", print_fit),
      command_of("project", "Write features in the CVs that a model learned", print_line<ProjectRequest>),
      command_of("simulate", "Run a model, and write its trajectories", write_simulation),
      command_of("eval", "Print a model's free energy, force, mass and friction at a point", print_answer<EvalRequest>),
      command_of("validate", "Simulate models and compare them with MD, in one HTML report", print_validation),
      command_of("rates", "Rates, passage times and populations of a model or of trajectories, with 95 % intervals",
                 print_rates),
      command_of("sample", "Make a dataset from an MD system, by consensus-based sampling", print_sample),
      command_of("run", "From an MD system to a model and its report: sample, fit, simulate, validate", print_run),
      command_of("export", "Write a model for PLUMED, LAMMPS or your own scripts", print_line<ExportRequest>),
  };
}

}  // namespace
}  // namespace sdgle

int main(int argc, char** argv) {
  const sdgle::Command program{"sdgle", "Generalized Langevin equations with state-dependent memory, from MD"};
  return sdgle::run_program(program, sdgle::subcommands(), argc, argv);
}
