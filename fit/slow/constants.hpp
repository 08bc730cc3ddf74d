#pragma once

#include <array>
#include <cstddef>

/// The constants of the search for slow CVs and metastable states (docs/states.md).
namespace sdgle::tuning::slow {

// The linear CVs.
inline constexpr std::size_t kMostPairs = 200'000;
inline constexpr double kCovarianceWork = 1e11;  ///< Pairs times the square of the inputs, beyond which pairs are cut,
inline constexpr std::size_t kPairsPerInput = 10;                           ///< but not below so many.
inline constexpr std::size_t kBlocks = 100;                                 ///< Of the frames, of which every
inline constexpr std::size_t kHeldEvery = 5;                                ///< so many is held out.
inline constexpr std::array kRidges = {1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0};  ///< In units of the mean squared step.
inline constexpr std::size_t kLagsInSlowest = 32;  ///< The lag is about the slowest time over this.
inline constexpr std::size_t kMostComponents = 6;
inline constexpr double kSlowCorrelation = 0.3;  ///< What a component keeps over one lag, as a share of the slowest's.
inline constexpr std::size_t kFewInputs = 4;     ///< So few are all kept, as the states may lie round a bend.

// The network.
inline constexpr std::size_t kSlowInputs = 8;     ///< It sees so many linear CVs,
inline constexpr std::size_t kWideInputs = 64;    ///< and so many principal components.
inline constexpr std::size_t kTrainingLags = 16;  ///< It is trained at the lag over this.
inline constexpr std::size_t kPairsInBatch = 512;
inline constexpr std::size_t kNetworkSteps = 6000;  ///< For a model's CVs; states need fewer.
inline constexpr std::size_t kTrialSteps = 500;     ///< It is given up if so many bring no gain.
inline constexpr std::size_t kStepsToCheck = 250;
inline constexpr double kRate = 3e-3;
inline constexpr double kWeightDecay = 0.3;
inline constexpr double kLeastGain = 0.02;  ///< Of the held-out VAMP-2 score, as a share.

// The states.
inline constexpr std::size_t kMostCells = 200;
inline constexpr std::size_t kFramesInCell = 100;
inline constexpr std::size_t kMostStates = 8;
inline constexpr double kCore = 0.8;    ///< The membership from which a frame is in a state.
inline constexpr double kReach = 0.04;  ///< Of the fastest slow time: frames so near have a say in a label.
inline constexpr double kLeastStateFrames = 100;
inline constexpr double kSure = 0.9;        ///< A state is metastable if this membership is that
inline constexpr double kCrisp = 0.72;      ///< of this share of its frames. One well or a flat box has about 0.6.
inline constexpr double kGap = 1.4;         ///< Between the last slow time and the next.
inline constexpr double kLeastFrames = 2;   ///< A shorter time is no slow process.
inline constexpr double kKeptTime = 0.8;    ///< Of the time that each slow eigenvalue implies, for fewer CVs to do.
inline constexpr std::size_t kMostCvs = 3;  ///< Of `auto`: up to there a model is tabulated, and has a mechanism.
inline constexpr double kBasinDepth = 2.5;  ///< In kT: a free energy's basin is a state if it is so deep,
inline constexpr double kBasinCore = 1.5;   ///< and its core reaches so far up.

// The stretching of a learned CV.
inline constexpr double kStepsInLeap = 2;  ///< A gap that the frames leap over is narrowed to so many usual steps.

// Hard walls.
inline constexpr double kWallStrip = 0.01;   ///< The share of a range, at its end, that holds
inline constexpr double kWallShare = 0.003;  ///< this share of the frames,
inline constexpr double kWallFrames = 100;   ///< and so many.

}  // namespace sdgle::tuning::slow
