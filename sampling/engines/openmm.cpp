#include "sampling/engines/openmm.hpp"

#ifdef SDGLE_HAS_OPENMM

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <mutex>
#include <set>
#include <sstream>

#include <OpenMM.h>
#include <fmt/ranges.h>

#include "core/archive.hpp"
#include "core/progress.hpp"
#include "sampling/engines/ranks.hpp"
#include "sampling/engines/recording.hpp"

namespace sdgle {
namespace {

using OpenMM::Vec3;
using OpenMmBox = std::array<Vec3, 3>;

// OpenMM keeps each box vector within the axes up to its own, so the images can be taken off one axis at a time.
Vec3 shortest_image(Vec3 vector, const OpenMmBox& box) {
  for (int axis = 2; axis >= 0; --axis) vector -= box[axis] * std::nearbyint(vector[axis] / box[axis][axis]);
  return vector;
}

double measure_atoms(const AtomicVariable& cv, const std::vector<Vec3>& positions, const OpenMmBox* box) {
  std::array<Vec3, 3> bonds;
  for (std::size_t i = 0; i + 1 < cv.atoms.size(); ++i) {
    bonds[i] = positions[cv.atoms[i + 1] - 1] - positions[cv.atoms[i] - 1];
    if (box != nullptr) bonds[i] = shortest_image(bonds[i], *box);
  }
  const auto length = [](const Vec3& vector) { return std::sqrt(vector.dot(vector)); };
  if (cv.geometry() == Geometry::kDistance) return length(bonds[0]);
  const Vec3 first_normal = bonds[0].cross(bonds[1]);
  if (cv.geometry() == Geometry::kAngle) return std::atan2(length(first_normal), -bonds[0].dot(bonds[1]));
  const Vec3 second_normal = bonds[1].cross(bonds[2]);
  return std::atan2(length(bonds[1]) * bonds[0].dot(second_normal), first_normal.dot(second_normal));
}

std::string stiffness_parameter(std::size_t cv) { return fmt::format("sdgle_stiffness{}", cv); }
std::string centre_parameter(std::size_t cv) { return fmt::format("sdgle_centre{}", cv); }

// The System owns the force. `difference` gives d from the force's own variable and the centre c.
template <typename CustomForce>
CustomForce& add_spring(OpenMM::System& system, std::size_t cv, std::string_view difference) {
  auto* force =
      new CustomForce(fmt::format("0.5*{}*d^2; {}; c={}", stiffness_parameter(cv), difference, centre_parameter(cv)));
  force->setUsesPeriodicBoundaryConditions(system.usesPeriodicBoundaryConditions());
  force->addGlobalParameter(stiffness_parameter(cv), 0);
  force->addGlobalParameter(centre_parameter(cv), 0);
  system.addForce(force);
  return *force;
}

void add_restraint_force(OpenMM::System& system, std::size_t index, const AtomicVariable& cv) {
  const auto atom = [&](std::size_t i) { return static_cast<int>(cv.atoms[i] - 1); };
  if (cv.geometry() == Geometry::kDistance) {
    add_spring<OpenMM::CustomBondForce>(system, index, "d=r-c").addBond(atom(0), atom(1));
  } else if (cv.geometry() == Geometry::kAngle) {
    add_spring<OpenMM::CustomAngleForce>(system, index, "d=theta-c").addAngle(atom(0), atom(1), atom(2));
  } else {
    add_spring<OpenMM::CustomTorsionForce>(system, index, "d=theta-c-p*floor((theta-c)/p+0.5); p=6.283185307179586")
        .addTorsion(atom(0), atom(1), atom(2), atom(3));
  }
}

template <typename... Kinds>
bool is_any_of(const OpenMM::Force& force) {
  return (... || (dynamic_cast<const Kinds*>(&force) != nullptr));
}

// Their Monte Carlo moves and collisions are not dynamics, and would spoil the velocities of a free run.
void remove_baths(OpenMM::System& system, const std::filesystem::path& source) {
  for (int i = system.getNumForces() - 1; i >= 0; --i) {
    if (!is_any_of<OpenMM::AndersenThermostat, OpenMM::MonteCarloBarostat, OpenMM::MonteCarloAnisotropicBarostat,
                   OpenMM::MonteCarloMembraneBarostat, OpenMM::MonteCarloFlexibleBarostat>(system.getForce(i))) {
      continue;
    }
    warn(fmt::format("the {} of {} is left out: runs keep the State's box, under sdgle's own thermostat",
                     system.getForce(i).getName(), source.string()));
    system.removeForce(i);
  }
}

template <typename Object>
std::unique_ptr<Object> read_openmm_xml(const std::filesystem::path& path, std::string_view type) {
  std::ifstream file(path);
  if (!file) fail("cannot read {}", path.string());
  std::stringstream text;
  text << file.rdbuf();
  // The deserialiser casts whatever it finds, and takes a file that was cut short.
  const std::string xml = text.str();
  if (xml.find(fmt::format("<{} ", type)) == std::string::npos || xml.find(fmt::format("</{}>", type)) == xml.npos) {
    fail("{} is not a whole OpenMM {}; write one with XmlSerializer.serialize()", path.string(), type);
  }
  try {
    return std::unique_ptr<Object>(OpenMM::XmlSerializer::deserialize<Object>(text));
  } catch (const OpenMM::OpenMMException& problem) {
    fail("OpenMM {} cannot read {}: {}", OpenMM::Platform::getOpenMMVersion(), path.string(), problem.what());
  }
}

// Guards OpenMM's globals: its plugins, the making of contexts, and the Reference platform's one random generator.
std::mutex& openmm_mutex() {
  static std::mutex mutex;
  return mutex;
}

OpenMM::Platform& find_platform(const OpenMmOptions& options) {
  const std::scoped_lock lock(openmm_mutex());
  const std::string folder =
      options.plugins.empty() ? OpenMM::Platform::getDefaultPluginsDirectory() : options.plugins.string();
  static std::set<std::string> loaded;
  // The PME plugin takes its threads from here and not from the platform, once for all.
  const auto threads = options.properties.find("Threads");
  setenv("OPENMM_CPU_THREADS", threads == options.properties.end() ? "1" : threads->second.c_str(), 1);
  std::vector<std::string> failures;
  if (loaded.insert(folder).second) {
    OpenMM::Platform::loadPluginsFromDirectory(folder);
    std::ranges::copy(OpenMM::Platform::getPluginLoadFailures(), std::back_inserter(failures));
  }
  // Those for a graphics card fail on every machine that has none.
  std::vector<std::string> relevant;
  std::ranges::copy_if(failures, std::back_inserter(relevant), [&](const std::string& failure) {
    return std::ranges::none_of(std::array{"CUDA", "OpenCL", "HIP"}, [&](const char* platform) {
      return platform != options.platform && failure.find(platform) != std::string::npos;
    });
  });
  for (const std::string& failure : relevant) warn("an OpenMM plugin did not load: " + failure);
  std::vector<std::string> names;
  for (int i = 0; i < OpenMM::Platform::getNumPlatforms(); ++i) {
    if (names.emplace_back(OpenMM::Platform::getPlatform(i).getName()) == options.platform) {
      return OpenMM::Platform::getPlatform(i);
    }
  }
  fail<UsageError>(
      "OpenMM has no platform '{}', only {}. Its plugins were sought in {}; `plugins` names another folder",
      options.platform, fmt::join(names, ", "), folder);
}

// Box vectors, positions and velocities, one after another.
WalkerState openmm_walker(const OpenMM::State& state) {
  OpenMmBox box;
  state.getPeriodicBoxVectors(box[0], box[1], box[2]);
  std::vector<double> numbers;
  for (const std::span<const Vec3> part :
       {std::span<const Vec3>(box), std::span(state.getPositions()), std::span(state.getVelocities())}) {
    for (const Vec3& vector : part) numbers.insert(numbers.end(), {vector[0], vector[1], vector[2]});
  }
  return pack(numbers);
}

void restore_openmm_walker(OpenMM::Context& context, const WalkerState& state) {
  std::vector<double> numbers;
  unpack(state, "a walker's state", numbers);
  const int atoms = context.getSystem().getNumParticles();
  if (std::ssize(numbers) != 9 + 6L * atoms) fail("a stored walker does not have the {} atoms of this System", atoms);
  std::vector<Vec3> all(numbers.size() / 3);
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = Vec3(numbers[3 * i], numbers[3 * i + 1], numbers[3 * i + 2]);
  context.setPeriodicBoxVectors(all[0], all[1], all[2]);
  context.setPositions({all.begin() + 3, all.begin() + 3 + atoms});
  context.setVelocities({all.begin() + 3 + atoms, all.end()});
}

// OpenMM's seeds are ints, and 0 asks for a random one.
int openmm_seed(std::uint64_t seed) { return static_cast<int>(1 + seed % 2147483646); }

class OpenMmEngine final : public Engine {
 public:
  explicit OpenMmEngine(const OpenMmOptions& options)
      : options_(options),
        info_(atomic_system(options.variables, options.temperature, options.time_step)),
        platform_(&find_platform(options)),
        system_(read_openmm_xml<OpenMM::System>(options.system, "System")),
        initial_(read_openmm_xml<OpenMM::State>(options.state, "State")) {
    const auto atoms = static_cast<std::size_t>(system_->getNumParticles());
    check_atoms(options.variables, atoms, options.system.string());
    if ((initial_->getDataTypes() & OpenMM::State::Positions) == 0 || initial_->getPositions().size() != atoms) {
      fail("{} must hold the positions of the {} atoms of {}", options.state.string(), atoms, options.system.string());
    }
    remove_baths(*system_, options.system);
    if (options.free_friction == 0) info_.heat_capacity = 3 * static_cast<double>(atoms);
    for (std::size_t cv = 0; cv < options.variables.size(); ++cv) {
      add_restraint_force(*system_, cv, options.variables[cv]);
    }
    // The walkers are the threads.
    if (options.platform == "CPU") options_.properties.insert({{"Threads", "1"}, {"DeterministicForces", "true"}});
    if (options.platform == "CPU") check_cores(std::strtoul(options_.properties["Threads"].c_str(), nullptr, 10));
  }

  [[nodiscard]] SystemInfo info() const override { return info_; }

  [[nodiscard]] WalkerState start(std::uint64_t seed) const override {
    WalkerState state;
    with_context(0, seed, [&](OpenMM::Context& context) {
      context.applyConstraints(context.getIntegrator().getConstraintTolerance());
      context.setVelocitiesToTemperature(options_.temperature, openmm_seed(seed));
      state = openmm_walker(context.getState(OpenMM::State::Positions | OpenMM::State::Velocities));
    });
    return state;
  }

  Segment run(WalkerState& state, const Run& run) const override {
    Segment segment;
    const double friction = run.restrained() ? options_.restrained_friction : options_.free_friction;
    with_context(friction, run.seed, [&](OpenMM::Context& context) {
      restore_openmm_walker(context, state);
      segment = segment_from_rows(integrate(context, run), info_, run);
      const OpenMM::State end = context.getState(OpenMM::State::Positions | OpenMM::State::Velocities);
      check_not_exploded(end);
      state = openmm_walker(end);
    });
    return segment;
  }

 private:
  void place_atoms(OpenMM::Context& context) const {
    OpenMmBox box;
    initial_->getPeriodicBoxVectors(box[0], box[1], box[2]);
    context.setPeriodicBoxVectors(box[0], box[1], box[2]);
    context.setPositions(initial_->getPositions());
  }

  // A context a run, since a seed takes effect only when one is made.
  template <typename Work>
  void with_context(double friction, std::uint64_t seed, const Work& work) const {
    try {
      OpenMM::LangevinMiddleIntegrator integrator(options_.temperature, friction, options_.time_step);
      integrator.setRandomNumberSeed(openmm_seed(seed));
      // FFTW's plans may be made and destroyed by one thread at a time only. The PME plugin makes its own at the first
      // forces, and they go with the context.
      std::unique_lock lock(openmm_mutex());
      const auto destroy = [&](OpenMM::Context* made) {
        if (!lock.owns_lock()) lock.lock();
        delete made;
      };
      const std::unique_ptr<OpenMM::Context, decltype(destroy)> held(
          new OpenMM::Context(*system_, integrator, *platform_, options_.properties), destroy);
      OpenMM::Context& context = *held;
      place_atoms(context);
      static_cast<void>(context.getState(OpenMM::State::Forces));
      if (options_.platform != "Reference") lock.unlock();
      if ((initial_->getDataTypes() & OpenMM::State::Parameters) != 0) {
        for (const auto& [name, value] : initial_->getParameters()) {
          if (context.getParameters().contains(name)) context.setParameter(name, value);
        }
      }
      work(context);
    } catch (const OpenMM::OpenMMException& problem) {
      const std::string_view message = problem.what();
      if (message.find("NaN") != message.npos || message.find("is nan") != message.npos) fail<BlowUp>("{}", message);
      fail("OpenMM failed on its {} platform: {}", options_.platform, message);
    }
  }

  std::vector<double> integrate(OpenMM::Context& context, const Run& run) const {
    const Restraint& restraint = run.restraint;
    for (std::size_t cv = 0; cv < restraint.stiffness.size(); ++cv) {
      context.setParameter(stiffness_parameter(cv), restraint.stiffness[cv]);
    }
    std::vector<double> rows;
    for (std::size_t step = 0; step < run.steps(); ++step) {
      if (step % steps_between_rows(run) == 0) record(context, rows);
      for (std::size_t cv = 0; cv < restraint.stiffness.size(); ++cv) {
        const double fraction = static_cast<double>(step) / static_cast<double>(run.steps());
        context.setParameter(centre_parameter(cv), restraint.centre(cv, fraction));
      }
      context.getIntegrator().step(1);
    }
    record(context, rows);
    return rows;
  }

  void record(const OpenMM::Context& context, std::vector<double>& rows) const {
    const OpenMM::State state = context.getState(OpenMM::State::Positions);
    OpenMmBox box;
    state.getPeriodicBoxVectors(box[0], box[1], box[2]);
    const OpenMmBox* periodic = system_->usesPeriodicBoundaryConditions() ? &box : nullptr;
    for (const AtomicVariable& cv : options_.variables)
      rows.push_back(measure_atoms(cv, state.getPositions(), periodic));
  }

  // In double precision an explosion can stay finite. No atom of a sound run has 1000 kT of kinetic energy.
  void check_not_exploded(const OpenMM::State& state) const {
    for (int atom = 0; atom < system_->getNumParticles(); ++atom) {
      const Vec3& velocity = state.getVelocities()[atom];
      const double energy = 0.5 * system_->getParticleMass(atom) * velocity.dot(velocity) / info_.kT;
      if (!(energy < 1000)) fail<BlowUp>("atom {} has a kinetic energy of {:.3g} kT", atom + 1, energy);
    }
  }

  OpenMmOptions options_;
  SystemInfo info_;
  OpenMM::Platform* platform_;
  std::unique_ptr<OpenMM::System> system_;
  std::unique_ptr<OpenMM::State> initial_;
};

}  // namespace

bool has_openmm() { return true; }

std::unique_ptr<Engine> make_openmm_engine(const OpenMmOptions& options) {
  return std::make_unique<OpenMmEngine>(options);
}

}  // namespace sdgle

#else

namespace sdgle {

bool has_openmm() { return false; }

std::unique_ptr<Engine> make_openmm_engine(const OpenMmOptions& /*options*/) {
  fail(
      "this sdgle was built without OpenMM. Install OpenMM 7.7 or later with its headers (Debian: libopenmm-dev and "
      "libopenmm-plugins) and build again, with -DOpenMM_ROOT=FOLDER if CMake does not find it");
}

}  // namespace sdgle

#endif
