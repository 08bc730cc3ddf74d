#include "experiments/experiment.hpp"

#include <array>
#include <utility>

namespace sdgle {

Command experiment_program(std::string name, std::string help, std::string quick_help, ExperimentArguments& arguments) {
  Command program{std::move(name), std::move(help)};
  program
      .add("-o,--output", "DIR", "The folder of results; a run that was stopped goes on from it",
           set_path(arguments.folder))
      .required = true;
  program.add("--quick", "", std::move(quick_help), set_flag(arguments.quick));
  program.options.push_back(seed_option(arguments.seed));
  add_threads_and_quiet(program);
  return program;
}

std::vector<Figure> for_each_loss(const Validation& validation,
                                  const std::function<std::vector<Figure>(const Validation&)>& draw) {
  constexpr std::array kEndings{"", "_encoder", "_printed"};
  std::vector<Figure> figures;
  Validation pair = validation;
  for (std::size_t loss = 0; 2 * loss < validation.models.size(); ++loss) {
    pair.models = {validation.models[2 * loss], validation.models[2 * loss + 1]};
    for (Figure& figure : draw(pair)) {
      figure.name += kEndings.at(loss);
      figures.push_back(std::move(figure));
    }
  }
  return figures;
}

void finish_experiment(Report report, const Validation& validation, const std::vector<Figure>& figures,
                       const std::filesystem::path& folder, std::span<const std::filesystem::path> inputs) {
  // After the report's own first section, which holds the verdicts.
  report.sections.insert(report.sections.begin() + 1, {"The paper's figures", {figures.begin(), figures.end()}});
  write_report(report, folder, inputs);
  if (can_draw()) {
    for (const Figure& figure : figures) save_svg(figure, folder / (figure.name + ".svg"));
  }
  print_result(fmt::format("{}\nreport: {}\n", to_text(error_table(validation)), (folder / "report.html").string()));
}

}  // namespace sdgle
