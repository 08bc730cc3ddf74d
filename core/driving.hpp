#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace sdgle {

/// Of runs whose bias changes in time, or that were biased and stopped.
inline constexpr std::size_t kMostDrivenVariables = 3;

/// A hill of metadynamics, or a kernel of OPES, in the CVs that its record names.
struct Deposit {
  double time = 0;
  double height = 0;      ///< As it acted: PLUMED writes a well-tempered hill γ / (γ − 1) times higher.
  double log_weight = 0;  ///< OPES: the bias there and then, in kT.
  std::array<float, kMostDrivenVariables> centre{};
  /// The rows of the lower triangular L, where L Lᵀ is the covariance.
  std::array<std::array<float, kMostDrivenVariables>, kMostDrivenVariables> factor{};
  std::uint32_t walker = 0;
};

/// What a HILLS or KERNELS file holds.
struct Deposits {
  enum Kind : std::uint8_t { kHills, kStretchedHills, kOpes, kOpesExplore };

  std::string file;
  Kind kind = kHills;
  std::vector<std::size_t> cvs;  ///< Among those of the runs.
  std::vector<Deposit> list;     ///< In the order of their times.
  std::uint32_t walkers = 1;
  double pace = 0;                ///< The usual time from one to the next.
  double bias_factor = HUGE_VAL;  ///< γ
  // Of OPES.
  double epsilon = 0;
  double cutoff = 0;         ///< In widths.
  double threshold = 0;      ///< Kernels within so many widths are merged.
  std::vector<float> lower;  ///< Where some were left out, the box of those that were laid; else empty.
  std::vector<float> upper;

  [[nodiscard]] bool is_opes() const { return kind >= kOpes; }
};

/// What the files say of a bias that changed in time during one run.
struct Driving {
  std::shared_ptr<const Deposits> deposits;  ///< Null for none.
  double start = 0;                          ///< The time of the run's first frame, on the deposits' clock.
  double until = HUGE_VAL;                   ///< Later deposits belong to a restart.
  std::uint32_t walker = 0;
  /// A moving spring ½ Σ k (q − centre)², m numbers a frame each; empty for none.
  std::vector<float> centres;
  std::vector<float> stiffnesses;
  std::vector<float> printed;  ///< The energy of both at each frame, as the engine had it; empty if unknown.
  std::string printed_name;
  std::string unit;  ///< Of all energies, where a file declares it.
  /// What shows that a bias changed which none of this describes, and what would mend that; empty if nothing does.
  std::string unknown;
  bool hills_are_missing = false;  ///< `printed` grows, and no deposits were given.
};

}  // namespace sdgle
