#include <cstdlib>
#include <fstream>
#include <sstream>

#include "sampling/engines/gromacs.hpp"
#include "sampling/engines/gromacs/equilibrium_checks.hpp"
#include "sampling/engines/gromacs/gmx.hpp"
#include "sampling/engines/gromacs/run_input.hpp"
#include "sampling/engines/ranks.hpp"
#include "sampling/engines/recording.hpp"

namespace sdgle {
namespace {

std::string gromacs_file_text(const std::filesystem::path& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file || !std::filesystem::is_regular_file(path)) fail("cannot read {}", path.string());
  std::ostringstream text;
  text << file.rdbuf();
  return std::move(text).str();
}

// GROMACS runs in other folders than ours.
GromacsOptions with_absolute_paths(GromacsOptions options) {
  for (std::filesystem::path* path : {&options.topology, &options.structure, &options.scratch}) {
    *path = std::filesystem::absolute(*path);
  }
  return options;
}

class GromacsEngine final : public Engine {
 public:
  explicit GromacsEngine(const GromacsOptions& options)
      : options_(with_absolute_paths(options)),
        input_(Mdp(gromacs_file_text(options.parameters), options.parameters.string()), options.variables,
               options.temperature),
        gmx_(options.program) {
    // An index file hides the default groups, which the .mdp may name; the first of them is the whole system.
    const RunFolder folder(options_.scratch);
    gmx_.run("make_ndx", {"-f", options_.structure.string(), "-o", "default.ndx"}, folder, folder.path(), "q\n");
    const std::string defaults = gromacs_file_text(folder.file("default.ndx"));
    const std::size_t atoms = first_group_size(defaults);
    check_atoms(options.variables, atoms, options.structure.string());
    index_ = options.index.empty() ? defaults : gromacs_file_text(options.index);
    index_ += input_.index_groups(atoms);
    input_.set_atom_count(atoms);
  }

  [[nodiscard]] SystemInfo info() const override { return input_.system(); }

  [[nodiscard]] WalkerState start(std::uint64_t seed) const override {
    const RunFolder folder(options_.scratch);
    try {
      simulate_in(folder, input_.start_mdp(seed), {});
    } catch (const BlowUp& problem) {
      fail("{} is unstable from the start: {}. Minimise and equilibrate it first", options_.structure.string(),
           problem.what());
    }
    return gromacs_file_text(folder.file("run.trr"));
  }

  Segment run(WalkerState& state, const Run& run) const override {
    const RunFolder folder(options_.scratch);
    simulate_in(folder, input_.run_mdp(run), state);
    const std::vector<double> rows = input_.read_rows(gromacs_file_text(folder.file("cv.xvg")));
    const std::string frames = gromacs_file_text(folder.file("run.trr"));
    if (rows.size() != row_count(run) * options_.variables.size()) {
      fail("gmx mdrun stopped after {} of {} outputs of the CVs; its files are kept in {}",
           rows.size() / options_.variables.size(), row_count(run), folder.path().string());
    }
    Segment segment = segment_from_rows(rows, input_.system(), run);
    state = frames.substr(frames.size() / 2);  // the second of two frames of equal size
    return segment;
  }

  // FNV-1a of the topology as grompp sees it, less the comments, which hold paths.
  [[nodiscard]] std::string further_inputs() const override {
    const RunFolder folder(options_.scratch);
    prepare_in(folder, input_.start_mdp(1), {"-pp", folder.file("whole.top")});
    std::istringstream lines(gromacs_file_text(folder.file("whole.top")));
    std::uint64_t hash = 0xCBF29CE484222325;
    for (std::string line; std::getline(lines, line);) {
      std::istringstream words(line.substr(0, line.find(';')));
      for (std::string word; !line.starts_with('*') && words >> word;) {
        for (const unsigned char letter : word + ' ') hash = (hash ^ letter) * 0x100000001B3;
      }
    }
    return fmt::format("the topology with all that it includes: {:016x}", hash);
  }

 private:
  static std::size_t first_group_size(const std::string& index) {
    const std::size_t start = index.find(']') + 1;
    std::istringstream members(index.substr(start, index.find('[', start) - start));
    std::size_t count = 0;
    for (std::size_t atom = 0; members >> atom;) ++count;
    return count;
  }

  void prepare_in(const RunFolder& folder, const std::string& mdp, std::vector<std::string> grompp) const {
    const auto add = [&](const char* flag, const std::string& value) { grompp.insert(grompp.end(), {flag, value}); };
    add("-f", folder.write("run.mdp", mdp));
    add("-n", folder.write("run.ndx", index_));
    add("-p", options_.topology.string());
    add("-c", options_.structure.string());
    add("-r", options_.structure.string());
    add("-o", folder.file("run.tpr"));
    add("-po", folder.file("complete.mdp"));
    add("-maxwarn", std::to_string(options_.max_warnings));
    gmx_.run("grompp", grompp, folder, options_.topology.parent_path());
  }

  // Starts from the user's structure if the state is empty.
  void simulate_in(const RunFolder& folder, const std::string& mdp, const WalkerState& state) const {
    prepare_in(
        folder, mdp,
        state.empty() ? std::vector<std::string>() : std::vector<std::string>{"-t", folder.write("start.trr", state)});
    std::vector<std::string> mdrun = gmx_.thread_arguments(options_.threads);
    mdrun.insert(mdrun.end(), {"-s", "run.tpr", "-o", "run.trr", "-px", "cv.xvg", "-noconfout", "-cpt", "-1"});
    mdrun.insert(mdrun.end(), options_.mdrun_arguments.begin(), options_.mdrun_arguments.end());
    gmx_.run("mdrun", mdrun, folder, folder.path());
  }

  GromacsOptions options_;
  GromacsInput input_;
  Gmx gmx_;
  std::string index_;
};

}  // namespace

std::unique_ptr<Engine> make_gromacs_engine(const GromacsOptions& options) {
  check_equilibrium_dynamics(options.mdrun_arguments);
  check_cores(options.threads);
  return std::make_unique<GromacsEngine>(options);
}

}  // namespace sdgle
