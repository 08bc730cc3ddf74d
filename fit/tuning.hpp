#pragma once

#include <cstddef>

/// Constants of the fit (docs/method.md). Times are in frames, and lengths in a CV's range or period.
namespace sdgle::tuning {

// The data.
inline constexpr std::size_t kLeastFrames = 500;
inline constexpr std::size_t kLeastSegmentFrames = 8;
inline constexpr double kMostOutside = 0.05;   ///< The share of the frames that may lie beyond a given U.
inline constexpr double kContradiction = 2.5;  ///< A given U is wrong if the frames ask for this factor on it.

// What is measured.
inline constexpr std::size_t kCellsPerCv = 16;   ///< The thresholds of a CV lie between these.
inline constexpr std::size_t kRegionsPerCv = 6;  ///< And as many more. Each region has a shape of the memory.
inline constexpr std::size_t kMostRegions = 32;
inline constexpr std::size_t kMostBasins = 6;
inline constexpr double kDecorrelated = 0.9;    ///< A crossing beyond which later lags say nothing.
inline constexpr std::size_t kLagsInData = 64;  ///< The data is at least this many times the longest lag.
inline constexpr std::size_t kJackknifeBlocks = 16;
inline constexpr double kLeastEvents = 4;  ///< Fewer transitions give no rate.

// For thresholds, regions, rates and transit times. The floor is added in quadrature to each logarithm's error, so
// that plentiful data does not ask for more than any model can give. Lags repeat each event, so the rest weigh more.
inline constexpr double kErrorFloors[] = {0.02, 0.15, 0.02, 0.04};
inline constexpr double kWeights[] = {1, 1, 1.8, 1};
inline constexpr double kBasinWeight = 1.4;  ///< A further factor between basins, whose rates are the ones asked for.
inline constexpr double kOutlier = 3;        ///< Beyond this many errors a miss counts linearly (Huber's loss).

// The free energy.
inline constexpr double kLeafFrames = 24;          ///< A box of the histogram with more frames is halved,
inline constexpr double kSmallestLeaf = 1.0 / 64;  ///< down to this width.
inline constexpr double kLeap = 4;                 ///< A step of this many rms steps skips ground that no frame shows.
inline constexpr double kLeapMargin = 3;           ///< Transition-state theory needs 1.25 times the time of its path.
inline constexpr double kLeapWidth = 0.6;          ///< Of that path, in rms steps: the model cannot thread a thin one.
inline constexpr double kLeapShare = 0.02;  ///< Where leaps would take more of the time than this, the model is faster.
inline constexpr std::size_t kMostBoxedCvs = 3;  ///< With more, random points take the place of the boxes.
inline constexpr double kRareEmphasis = 0.2;     ///< Their weights go as this power of one over the density,
inline constexpr double kMostEmphasis = 10;      ///< up to this.
inline constexpr double kScatteredLeaps = 0.5;   ///< Leaps count this much there, as the network smooths barriers too.
inline constexpr double kEnergySteps = 12000;    ///< Adam steps for each CV, and more beyond four,
inline constexpr double kMostEnergyFactor = 12;  ///< up to this many times.

// The nominal mass and the time step.
inline constexpr double kLeapQuantile = 0.9995;  ///< What this quantile of the steps has beyond kLeap,
inline constexpr double kLeapSpeed = 1.1;        ///< times this, is the least thermal speed.
inline constexpr double kStepPhase = 0.6;        ///< Radians that a step may turn in U, on average.
inline constexpr double kStepDistance = 0.02;    ///< The walls at the ends of a range are stable up to twice this.
inline constexpr double kMostStepsPerFrame = 64;

// The ladder of exponentials.
inline constexpr double kInstantTime = 1e-3;    ///< The memory time of the friction that stands for all that is faster.
inline constexpr double kLadderRatio = 6;       ///< Between the starting times of neighbours, at most.
inline constexpr double kSlowestShare = 0.25;   ///< The slowest starts at this share of the data's relaxation time.
inline constexpr double kStartingSpring = 0.3;  ///< K(0) of each, in kT over half the mean square move in its time.
inline constexpr double kShapeWidth = 0.55;     ///< Of the usual distance between neighbouring regions.
inline constexpr double kStepProfile = 0.6;     ///< Scales the shape that follows the size of the steps.

// The parameters are logarithms of factors. Their Gaussian priors have these widths.
inline constexpr double kSpeedPrior = 0.4;
inline constexpr double kStrengthPrior = 2;
inline constexpr double kUnneededSpring = -3;  ///< The prior's centre for a spring, which fades unless data holds it.
inline constexpr double kRatePrior = 0.7;
inline constexpr double kMixingPrior = 0.3;
inline constexpr double kShapePrior = 0.9;

// The descent.
inline constexpr double kSecondsPerCv = 65;          ///< Of simulation, by a count of operations.
inline constexpr double kMostDataLengths = 4000;     ///< More simulation than this many times the data gains nothing.
inline constexpr std::size_t kMostParameters = 120;  ///< A round runs twice as many models as the next power of two.
inline constexpr double kProbe = 0.3;                ///< How far those models are from the present one.
inline constexpr double kLongestStep = 1;
inline constexpr double kSlopeMemory = 0.75;  ///< The weight that earlier rounds' slopes keep.
inline constexpr double kSignificance = 2.5;  ///< State dependence must gain this many times what noise would,
inline constexpr double kLeastGain = 0.05;    ///< and this much of a squared error for each statistic.
inline constexpr int kPatientRounds = 5;  ///< Its gain shows only as the slopes sharpen, so it gets this many tries.

// Under springs the descent begins with a scan.
inline constexpr double kScanShare = 0.1;     ///< Of the simulation.
inline constexpr double kScanSpeed = 0.15;    ///< Between its trials, in the logarithm of a square speed.
inline constexpr double kScanPrior = 1.5;     ///< The width of the prior on that.
inline constexpr double kWindowProbe = 0.25;  ///< Scales kProbe: the phase of a ringing window soon stops being linear.
inline constexpr double kWindowMiss = 1.4;    ///< In errors (rms), below which constant memory is kept.

// Slow memory in fine frames. Times are shares of the velocities' lag range.
inline constexpr double kPilotShare = 0.3;      ///< Of the verdict's run, for the one that looks for it.
inline constexpr double kSlowExcess = 0.15;     ///< It is looked for where crossings are this far beyond chance.
inline constexpr double kSlowFrame = 1.0 / 32;  ///< It is fitted to frames this far apart,
inline constexpr double kSlowShare = 0.6;       ///< with this share of the usual simulation,
inline constexpr double kSlowTime = 0.25;       ///< and is what lasts longer than this.
inline constexpr double kSlowNoise = 4;         ///< Its own error multiplies what a larger fast memory must gain.
inline constexpr double kMidpointPhase = 0.6;  ///< Radians a step at the velocity's bulk frequency, which falls by 3 %.

// Refinement. The noise of its runs passes into the slow friction, and raises the rates over a barrier.
inline constexpr int kRefinements = 4;
inline constexpr double kRunDataLengths = 4;
inline constexpr double kLeastRunFrames = 1e6;
inline constexpr double kMostRunFrames = 8e6;
inline constexpr double kRunFramesPerAnchor = 6e4;  ///< With few anchors, half the most will do.

// Short runs from any starts.
inline constexpr double kSpringDoubt = 100;  ///< See Responses::spring_doubt. At 8 a friction can be 40 % off.

// The encoder.
inline constexpr std::size_t kFewestTaps = 8;
inline constexpr std::size_t kMostTaps = 512;     ///< Times the CVs.
inline constexpr std::size_t kHistoryParts = 32;  ///< For each CV.
/// Of χ's rows against p's. Weights that are the same everywhere cannot zero them, and at 1 they bias the friction.
inline constexpr double kFeatureWeight = 0.1;
inline constexpr double kFeatureTime = 0.1;  ///< Over which they count, as a share of that for p's.
inline constexpr double kCovarianceWeight = 1e-5;

// The verdict, on logarithms.
inline constexpr double kChance = 2.5;     ///< A distance of up to this many times the noise may be chance.
inline constexpr double kUsualMiss = 1.8;  ///< The same for the errors within which two thirds of the statistics lie.
inline constexpr double kCloseDistance = 0.1;
inline constexpr double kCloseRate = 0.4;
inline constexpr double kIndependent = 0.05;  ///< Frames whose crossings are all this near to chance say nothing.
inline constexpr double kSeenEnough = 10;     ///< Fewer transitions leave a weight uncertain by about 1 kT.

}  // namespace sdgle::tuning
