#pragma once

#include <memory>
#include <variant>

#include "core/driving.hpp"
#include "simulation/driving/hill_grid.hpp"
#include "simulation/driving/opes_kernels.hpp"

namespace sdgle {

/// A bias that changes in time, as it stands at one moment of one run. Times count from the run's first frame, and only
/// go forwards. Points and gradients have a number for each CV.
class Driver {
 public:
  /// As at the first of so many frames, `dt` apart. `energy_factor` takes the files' energies to the unit of kT.
  Driver(const Space& space, std::shared_ptr<const Driving> driving, std::size_t frames, double dt, double kT,
         double energy_factor);

  /// The energy that the run felt; the gradient is added.
  double as_recorded(double time, const double* point, double* gradient);

  /// The same for another run, which lays hills of its own: as often, and by the same rule, but where it is itself.
  double as_its_own(double time, const double* point, double* gradient);

  /// Of the moving spring alone.
  double spring(double time, const double* point, double* gradient) const;

  /// Makes this time the first frame's, with what was recorded until then.
  void begin_at(double time);

  /// The energy where nothing was laid, which for OPES is below 0.
  [[nodiscard]] double floor() const { return floor_; }

 private:
  void lay_recorded(double time);
  void lay_own(Deposit deposit);
  void lay(const Deposit& deposit);
  double deposited(const double* own_point, SplineGrid::Vector& gradient) const;
  double energy(double time, const double* point, double* gradient);

  Space space_;
  std::shared_ptr<const Driving> driving_;
  double dt_;
  double kT_;
  double energy_factor_;
  double origin_ = 0;  // of the times, from the record's first frame
  double end_;         // of the record, on the deposits' clock
  std::variant<std::monostate, HillGrid, OpesKernels> sum_;
  std::size_t next_ = 0;   // of the deposits
  std::size_t count_ = 0;  // those before a restart
  double floor_ = 0;
  double untempered_height_ = 0;
  double next_beyond_ = HUGE_VAL;  // the time of the next deposit that the record no longer has
  SplineGrid::Vector last_{};      // where the run was, in the deposits' CVs
};

}  // namespace sdgle
