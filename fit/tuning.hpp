#pragma once

#include <array>
#include <cstddef>

/// The numbers that the fit chooses (docs/method.md). Times are in frames, and lengths in a CV's range or period.
///
/// The brackets hold a range over which a number should make little difference; bench/vary_tuning.py checks that.
/// A number without a range is
/// a convention, or is reached by none of those fits. Guards against rounding, and the sizes of samples and of batches
/// of work, stay where they are used.
namespace sdgle::tuning {

// What is refused, and what is warned of.
inline constexpr std::size_t kLeastFrames = 500;       ///< Fewer leave the jackknife's blocks nearly empty.
inline constexpr std::size_t kLeastSegmentFrames = 8;  ///< Shorter runs hold too few lags to tell memory from friction.
inline constexpr double kMostOutside = 0.05;           ///< The share of the frames that may lie beyond a given U.
inline constexpr double kContradiction = 2.5;          ///< A given U is wrong if the frames ask for this factor on it.
inline constexpr double kFlatEnergy = 20;  ///< ⟨(∇U)²⟩ in kT per range, below which U says nothing of that.
inline constexpr double kLeastThickness = 1e-3;  ///< CVs whose local variances differ by more lie on a surface.
inline constexpr double kFewestLags = 16;        ///< Laplace's transform interpolates over eight.
inline constexpr double kMostLags = 16384;       ///< That can be asked for.
inline constexpr double kFewestPieces = 20;      ///< The times that the velocity must forget itself within the data.

// What is refused of biases. Lengths are in a window's own standard deviations.
inline constexpr double kFarStart = 5;               ///< A run that starts further out is hot,
inline constexpr double kArrived = 2.5;              ///< until it has come this near.
inline constexpr double kNeverThere = 6;             ///< A window this far from its centre is left out.
inline constexpr double kLeastDrift = 0.5;           ///< A window drifts if its mean moves this far,
inline constexpr double kDriftSignificance = 5;      ///< and by this many errors: there are many windows to test.
inline constexpr double kThinOverlap = 0.05;         ///< Below this, neighbours are warned of,
inline constexpr double kNoOverlap = 0.003;          ///< and below this they are not joined.
inline constexpr double kDoubtfulSpring = 1.5;       ///< Springs that are off by this factor are warned of,
inline constexpr double kWrongSpring = 3;            ///< and by this refused: less than any mistake of a unit.
inline constexpr double kFarFromCentres = 5;         ///< Where most windows are this far off, the centres are wrong.
inline constexpr double kExactBiasMiss = 0.02;       ///< kT (rms) of a printed bias that q does not explain: rounding,
inline constexpr double kAdvisedBiasMiss = 0.5;      ///< what --skip is advised to reach,
inline constexpr double kToleratedBiasMiss = 0.6;    ///< and what is still taken as static,
inline constexpr double kToleratedBiasShare = 0.35;  ///< if it is within this share of the bias's own spread.
inline constexpr double kRebuiltBiasMiss =
    0.15;  ///< kT (rms) from the printed bias, of one that changes: an engine's grid.

// Training. Rates are Adam's at the start; they fall as a polynomial.
inline constexpr std::size_t kBatch = 256;  ///< Points to a step, for U and M. [233, 282]
inline constexpr double kEnergySteps =
    12000;                                 ///< For U, for each CV; M, which is smoother, gets a third. [11000, 13000]
inline constexpr double kRate = 1e-2;      ///< For every network that is fitted to points, [0.0091, 0.011]
inline constexpr double kLastRate = 1e-5;  ///< down to this, where the batches' noise is gone. [9.1e-6, 1.1e-5]
inline constexpr std::size_t kMemoryBatch = 16;   ///< Anchors to a step. [15, 18]
inline constexpr std::size_t kConstantBatch = 4;  ///< Constant memory is the same at every anchor. [3, 5]
inline constexpr double kSearchRate = 2e-2;       ///< From a start; half of it from a trained memory. [0.018, 0.022]
inline constexpr double kPolishRate = 4e-3;       ///< For refinement, which must stay near its start. [0.0036, 0.0044]
inline constexpr double kMemoryRateFall = 100;    ///< Over one training. [91, 110]
inline constexpr double kTrialSteps = 1000;       ///< Of one training of the memory. [910, 1100]
inline constexpr std::size_t kFewestTrialSteps = 50;  ///< At any effort, so that the rate can fall.
inline constexpr std::size_t kUsualTrials = 30;       ///< Among which --steps is shared with an encoder.

// The time scales of fine frames.
inline constexpr double kBulkPower = 0.9;     ///< Of the velocity, below its bulk frequency, [0.89, 0.909]
inline constexpr double kTopPower = 0.99;     ///< and below its top frequency. [0.989, 0.9909]
inline constexpr double kRingingLeft = 0.01;  ///< Of ∫ C_vv², beyond the time for which it rings. [0.0091, 0.011]
/// Radians a lag at the top frequency: the most that interpolates well. [1.5, 1.6]
inline constexpr double kTopPhase = 1.6;
inline constexpr double kLagRange = 3;        ///< In ringing or relaxation times: slow friction shows late. [2.7, 3.3]
inline constexpr double kRangesInData = 200;  ///< Later lags of C_vv are mostly noise. [180, 220]
inline constexpr double kUsualFewestLags = 64;  ///< So that even a quick decay gets points on the real axis. [58, 70]
inline constexpr double kUsualMostLags = 1024;  ///< For the cost; slow memory takes over beyond. [930, 1100]
/// Of the independent pieces, so that both grow with the data. [1.2, 1.4]
inline constexpr double kAnchorsPerRoot = 1.3;
inline constexpr double kFewestAnchors = 6;  ///< To show any state dependence. [5.5, 6.6]
/// Anchors or cells for one CV: enough to resolve a barrier, and finer than a network resolves. [36, 44]
inline constexpr std::size_t kCellsOfOne = 40;
inline constexpr std::size_t kMostCells = 160;          ///< For several, for the cost. [150, 180]
inline constexpr double kMostCorrelationEntries = 8e6;  ///< Of one set; a fit holds a dozen sets in memory.
inline constexpr int kMeansRounds = 20;                 ///< Of k-means, by when the centres hardly move. [18, 22]

// U and M of fine frames.
/// Independent ones. Less data gets fewer steps, which keep its noise out. [14000, 16000]
inline constexpr double kPlentifulPieces = 15000;
/// Radians that a step may turn in U: C_vv must come out right. [0.25, 0.3]
inline constexpr double kFinePhase = 0.27;
inline constexpr double kLeastUsualShare = 0.02;  ///< Of a usual bin's. Below it counts come in clumps. [0.018, 0.022]
inline constexpr double kRippleNoise = 4;         ///< A ripple within this many variances of 0 is dropped. [3.6, 4.4]
/// Of the random points for many CVs, drawn round all the data,
inline constexpr double kBroadShare = 0.15;
inline constexpr double kUniformShare = 0.05;  ///< and anywhere, so that no false well goes unseen.
/// With this, about every second point leaves its anchor in some CV.
inline constexpr double kStrayShare = 0.7;

// The response loss.
/// Of the slowest point's weight, so that the last lag cuts nothing off. [3.6, 4.4]
inline constexpr double kFoldsInRange = 4;
/// The line's damping. Less sharpens the peaks and the noise. [1.2, 1.5]
inline constexpr double kFoldsInRinging = 1.33;
inline constexpr double kMostDamping = 0.1;  ///< For each lag. [0.091, 0.11]
inline constexpr double kLineEnd = 2.5;      ///< In top frequencies, and in radians a lag, below π. [2.3, 2.6]
/// In dampings: neighbouring points are then nearly independent. [1.2, 1.4]
inline constexpr double kLineSpacing = 1.3;
inline constexpr double kPeakBlur = 0.002;   ///< Of the frequency: peaks broaden with it. [0.0018, 0.0022]
inline constexpr double kTailBlur = 0.2;     ///< The same above the top frequency, where there are none. [0.18, 0.22]
inline constexpr double kFastestReal = 4.5;  ///< In dampings; the real points double up to it. [4.1, 5]
/// Of a relative error on the real axis, against C_vv(0) on the line. [0.045, 0.055]
inline constexpr double kRelativeWeight = 0.05;
inline constexpr double kEnoughVisits = 100;  ///< With fewer, that error is mostly noise and fades. [91, 110]
inline constexpr double kFlatness = 0.02;  ///< Holds K(0) to K(σ) about as firmly as an anchor's noise. [0.018, 0.022]
inline constexpr double kSpringDoubt = 250;  ///< The same for memory beyond the lags, in runs that relax: [230, 280]
inline constexpr double kSpringRate = 0.35;  ///< that below this share of the slowest point. [0.32, 0.39]
inline constexpr double kPlentifulOrigins = 0.5;  ///< Of the mean: anchors with more count alike. [0.45, 0.55]

// The search for the memory.
inline constexpr std::size_t kSizes[] = {4, 8, 16, 32, 64};  ///< Of (p, χ): they fill whole vectors in the integrator.
inline constexpr std::size_t kLastChanceSize = 16;  ///< Below it, a size that gains nothing does not end the search.
/// One start for each: the share of its blocks that is spread by the logarithm of the frequency, and not by power.
inline constexpr double kSlowShares[] = {0.2, 0.05, 0.4, 0.7};
inline constexpr std::size_t kLongestTrial = 4;  ///< Times kTrialSteps. The chosen size's training doubles up to this,
inline constexpr double kTrainingGain = 0.05;    ///< while it gains this share of the noise. [0.045, 0.055]
inline constexpr double kStartingScatter = 0.1;  ///< Of a coupling, to break the symmetry between blocks. [0.091, 0.11]
inline constexpr std::size_t kPilotEntries = 14;  ///< Of a quick memory: with p they fill one vector. [13, 15]
inline constexpr double kGainErrors = 2;  ///< Standard errors over the anchors that a gain must exceed. [1.8, 2.2]
/// A smaller size within this many errors of freezing is refined too. [1.4, 1.7]
inline constexpr double kFreezingDoubt = 1.5;

// Refinement. The noise of its runs passes into the slow friction, and raises the rates over a barrier.
inline constexpr int kRefinements = 2;              ///< Rounds; the distance levels off by then. [2, 3]
inline constexpr double kRunDataLengths = 4;        ///< A run's noise is then half the data's. [3.6, 4.4]
inline constexpr double kLeastRunFrames = 1e6;      ///< Cheap, and enough for little data. [9.1e5, 1.1e6]
inline constexpr double kMostRunFrames = 8e6;       ///< For the cost. [7.3e6, 8.8e6]
inline constexpr double kRunFramesPerAnchor = 6e4;  ///< With few anchors, half the most will do. [55000, 66000]
/// The same limit for dear models, by a count of operations. [7.3e9, 8.8e9]
inline constexpr double kMostRunNanoseconds = 8e9;
/// The longest replica: many short ones weigh the basins better. [29, 35]
inline constexpr double kReplicaLagRanges = 32;
/// Of the data's. A run with fewer corrects an anchor little. [0.018, 0.022]
inline constexpr double kFewVisits = 0.02;

// Descent on C_vv.
inline constexpr std::size_t kDescentShapes = 5;  ///< Smooth changes of each entry of the memory. [4, 6]
/// The strongest of their combinations, each of which costs a run. [73, 88]
inline constexpr std::ptrdiff_t kDescentDirections = 80;
inline constexpr int kDescentRounds = 5;  ///< At most. [4, 6]
/// Of the ringing time, over which each anchor's C_vv counts. [0.68, 0.83]
inline constexpr double kDescentHorizon = 0.75;
inline constexpr double kDescentStep = 0.1;  ///< The slopes hold this far, and the prior is as wide. [0.091, 0.11]
inline constexpr double kDescentNanoseconds = 1e10;      ///< For the slopes. [9.1e9, 1.1e10]
inline constexpr std::size_t kFewestProbeReplicas = 48;  ///< For each anchor; with fewer the slopes are noise. [44, 53]
/// Times the data's noise, below which nothing is to be gained. [1.1, 1.3]
inline constexpr double kDescentMiss = 1.2;

// The encoder.
inline constexpr std::size_t kFewestTaps = 8;     ///< Of the history, however fast C_vv decays.
inline constexpr std::size_t kMostTaps = 512;     ///< Times the CVs, for the cost.
inline constexpr std::size_t kHistoryParts = 32;  ///< For each CV; further ones say nothing of the future.
/// Of χ's rows against p's. Fixed weights cannot zero them, and at 1 they bias the friction.
inline constexpr double kFeatureWeight = 0.1;
inline constexpr double kFeatureTime = 0.1;         ///< Over which they count, as a share of that for p's.
inline constexpr double kCovarianceWeight = 1e-5;   ///< Weak, as the history shows only a part of χ.
inline constexpr std::size_t kPrintedFeatures = 4;  ///< For the loss as printed: the paper's n,
inline constexpr double kPrintedSteps = 100'000;    ///< its steps,
inline constexpr std::size_t kPrintedBatch = 100;   ///< its batch,
inline constexpr double kPrintedRate = 1e-3;        ///< its rate,
/// and a penalty that keeps χ white beside its larger residual.
inline constexpr double kPrintedCovarianceWeight = 0.03;

// What is measured of positions.
/// The thresholds of a CV lie between these. Half circles need a multiple of 8.
inline constexpr std::size_t kCellsPerCv = 16;
inline constexpr std::size_t kRegionsPerCv = 6;  ///< And as many more. Each region has a shape of the memory. [5, 7]
inline constexpr std::size_t kMostRegions = 32;  ///< A side of a window takes two bits of 64.
inline constexpr std::size_t kMostBasins = 6;    ///< Their pairs have rates; further basins are seldom seen. [5, 7]
inline constexpr double kDecorrelated = 0.9;     ///< A crossing beyond which later lags say nothing. [0.89, 0.909]
inline constexpr std::size_t kLagsInData = 64;   ///< The data is at least this many times the longest lag. [58, 70]
/// Errors are then known to a fifth, and blocks are long. Models store as many.
inline constexpr std::size_t kJackknifeBlocks = 16;
inline constexpr double kLeastEvents = 4;       ///< Fewer transitions give no rate, and join no cells. [3.6, 4.4]
inline constexpr double kThresholdTail = 1e-3;  ///< The share at either end that gets no threshold. [0.00091, 0.0011]
/// Of the slowest process, at the lag where its time is taken. [0.27, 0.33]
inline constexpr double kLittleLeft = 0.3;
/// For thresholds, regions, rates and transit times. The floor is added in quadrature to each logarithm's error, so
/// that plentiful data does not ask for more than any model can give. Lags repeat each event, so the rest weigh more.
inline constexpr double kErrorFloors[] = {0.02, 0.15, 0.02, 0.04};
inline constexpr double kWeights[] = {1, 1, 1.8, 1};
/// A further factor between basins, whose rates are the ones asked for. [1.3, 1.5]
inline constexpr double kBasinWeight = 1.4;
inline constexpr double kOutlier = 3;  ///< Beyond this many errors a miss counts linearly (Huber's loss). [2.7, 3.3]

// U of coarse frames.
inline constexpr double kLeafFrames = 24;          ///< A box of the histogram with more frames is halved, [22, 26]
inline constexpr double kSmallestLeaf = 1.0 / 64;  ///< down to this width, a power of a half.
inline constexpr double kLeap = 4;  ///< A step of this many rms steps skips ground that no frame shows. [3.6, 4.4]
inline constexpr double kLeapMargin = 3;  ///< Transition-state theory needs 1.25 times the time of its path. [2.7, 3.3]
/// Of that path, in rms steps: the model cannot thread a thin one. [0.55, 0.66]
inline constexpr double kLeapWidth = 0.6;
/// Where leaps would take more of the time, the model is faster. [0.018, 0.022]
inline constexpr double kLeapShare = 0.02;
inline constexpr std::size_t kMostBoxedCvs = 3;  ///< With more, random points take the place of the boxes.
inline constexpr double kRareEmphasis = 0.2;     ///< Their weights go as this power of one over the density,
inline constexpr double kMostEmphasis = 10;      ///< up to this.
inline constexpr double kScatteredLeaps = 0.5;   ///< Leaps count this much there, as the network smooths barriers too.
inline constexpr double kMostEnergyFactor = 12;  ///< On kEnergySteps, for many CVs,
/// with this many frames. Fewer keep less data's noise out. [91000, 1.1e5]
inline constexpr double kPlentifulFrames = 1e5;

// The nominal mass and the time step.
/// What this quantile of the steps has beyond kLeap, [0.99945, 0.99954]
inline constexpr double kLeapQuantile = 0.9995;
inline constexpr double kLeapSpeed = 1.1;  ///< times this, is the least thermal speed. [1, 1.2]
/// Radians that a step of the midpoint rule may turn, on average. A frequency then falls by 3 %. [0.55, 0.66]
inline constexpr double kStepPhase = 0.6;
/// The walls at the ends of a range are stable up to twice this. [0.018, 0.022]
inline constexpr double kStepDistance = 0.02;
inline constexpr double kMostStepsPerFrame = 64;  ///< For the cost; beyond it the mass gives way. [58, 70]

// The ladder of exponentials.
/// The memory time of the friction that stands for all that is faster. [0.00091, 0.0011]
inline constexpr double kInstantTime = 1e-3;
inline constexpr double kLadderRatio = 6;        ///< Between the starting times of neighbours, at most. [5.5, 6.6]
inline constexpr std::ptrdiff_t kMostRungs = 6;  ///< They span four decades. [5, 7]
/// The slowest starts at this share of the data's relaxation time. [0.23, 0.28]
inline constexpr double kSlowestShare = 0.25;
/// K(0) of each, in kT over half the mean square move in its time. [0.27, 0.33]
inline constexpr double kStartingSpring = 0.3;
inline constexpr double kShapeWidth = 0.55;  ///< Of the usual distance between neighbouring regions. [0.5, 0.61]
inline constexpr double kStepProfile = 0.6;  ///< Scales the shape that follows the size of the steps. [0.55, 0.66]
inline constexpr double kShapeSteps = 1500;  ///< For each CV, to train the shapes' network. [1400, 1700]

// Its parameters are logarithms of factors. Their Gaussian priors have these widths.
inline constexpr double kSpeedPrior = 0.4;   ///< Narrow, as coarse frames hardly show the mass. [0.36, 0.44]
inline constexpr double kStrengthPrior = 2;  ///< Wide, as the start is a guess. [1.8, 2.2]
/// The centre for a spring, which fades unless data holds it. [-3.3, -2.7]
inline constexpr double kUnneededSpring = -3;
inline constexpr double kRatePrior = 0.7;    ///< Keeps a rung from its neighbours. [0.64, 0.77]
inline constexpr double kMixingPrior = 0.3;  ///< The mass already holds most of the mixing.
inline constexpr double kShapePrior = 0.9;   ///< A friction may vary tenfold. [0.82, 0.99]

// Runs of the model, and the minimiser. Lengths are those of the data, and gains are over that from its noise.
inline constexpr double kRunSeconds =
    1;  ///< For each CV, by a count of operations: the most that the judge's run takes.
inline constexpr double kEnoughLengths = 8;     ///< Of a run whose own noise hardly counts.
inline constexpr double kShortestShare = 0.15;  ///< Of the longest run, for the first steps, whose gains are large.
inline constexpr double kLengthsTimesGain = 6;  ///< A run's own noise is then half of what a step gains, or less.
inline constexpr double kLeastGain = 0.2;       ///< Below 1, as noisy slopes underrate a gain.
inline constexpr double kClearlyWorse = 3;  ///< A factor on the loss. Runs scatter too much to reject a step for less.
inline constexpr double kUndoneShare = 0.05;  ///< Of a step's gain: the error of the misses that the slopes predict,
inline constexpr double kBend = 0.1;          ///< and what the square of its length adds to that.
inline constexpr double kSlopeFading =
    0.4;  ///< Earlier slopes lose this share of their weight, times the square of a step.

// Matching the crossings.
inline constexpr int kMatchingRounds = 16;           ///< At most; a rough start has a third.
inline constexpr std::size_t kMostParameters = 120;  ///< A round runs twice as many models as the next power of two.
inline constexpr double kProbe = 0.5;  ///< The change of a logarithm that gives its slope. Smaller ones drown in noise.
inline constexpr double kRoundShare = 0.25;      ///< Of kRunSeconds, for a round's misses, and again for its slopes,
inline constexpr double kSlopeLengths = 16;      ///< which need no more than this,
inline constexpr double kFewSlopesShare = 0.4;   ///< and this share of it if they are few.
inline constexpr double kNegligibleMiss = 0.05;  ///< Of a squared error for each statistic: the least gain that counts.

// Under springs, matching begins with a scan.
inline constexpr std::ptrdiff_t kScanSpeeds = 33;    ///< Trials of the speed, [30, 36]
inline constexpr double kScanSpeed = 0.15;           ///< this far apart in the logarithm of its square, [0.14, 0.17]
inline constexpr std::ptrdiff_t kScanFrictions = 6;  ///< each with this many frictions, a factor of e apart. [5, 7]
inline constexpr double kScanPrior = 1.5;            ///< The width of the prior on the speed. [1.4, 1.7]
inline constexpr double kWindowMiss = 1.4;  ///< In errors (rms), below which constant memory is kept. [1.3, 1.5]

// Slow memory in fine frames. Times are shares of the velocities' lag range.
/// It is looked for where crossings are this far beyond chance. [0.14, 0.17]
inline constexpr double kSlowExcess = 0.15;
inline constexpr double kSlowFrame = 1.0 / 32;  ///< It is fitted to frames this far apart, [0.028, 0.034]
inline constexpr double kSlowTime = 0.25;       ///< and is what lasts longer than this. [0.23, 0.28]
inline constexpr double kSlowNoise = 4;  ///< Its own error multiplies what a larger fast memory must gain. [3.6, 4.4]

// Biased, short and stopped runs.
inline constexpr std::size_t kFewestFramesInCell = 200;  ///< Of the cells that are weighed. [182, 220]
inline constexpr int kCorrections = 3;                   ///< Rounds that take off the error of a short lag, [2, 4]
inline constexpr double kRoughEffort = 0.3;      ///< each by a model that was fitted with this effort. [0.27, 0.33]
inline constexpr double kCorrectionDoubt = 0.5;  ///< Of that correction: about its own error at 12 and 14 kT.
inline constexpr double kWindowReach = 7;  ///< Standard deviations, beyond which a window gives no frames. [6.4, 7.7]
inline constexpr std::size_t kFewestStoppedRuns = 5;  ///< That must end in one tail, to be taken as stopped.
inline constexpr std::size_t kFewestRelaxingRuns =
    16;                                          ///< Runs count as short if there are this many, they end elsewhere,
inline constexpr double kLeastRelaxation = 0.1;  ///< and that changes U by this many kT (rms).
inline constexpr double kJoinedShare =
    0.97;  ///< Of the frames, in cells that the runs join both ways. [0.967, 0.97273]
/// Pairs each way between joined cells, so that none is a trap. [0.018, 0.022]
inline constexpr double kReturnPrior = 0.02;
inline constexpr double kBlendWidth = 1.5;   ///< Of a cell's spread: smooth, yet still local. [1.4, 1.7]
inline constexpr double kUnvisitedRise = 1;  ///< kT for each spread of the nearest cell, where no run went, [0.91, 1.1]
inline constexpr double kAboveAll = 3;       ///< up to this many over the highest that is known. [2.7, 3.3]
inline constexpr double kMargin = 0.1;       ///< Beyond a range, U is held up this far, [0.091, 0.11]
inline constexpr double kMarginWeight = 0.02;  ///< weakly, or it would leap up after the last frame. [0.018, 0.022]
inline constexpr double kOftenVisited = 15;    ///< kT. Far above this, a given grid's errors matter less.
inline constexpr std::size_t kForceFolds = 4;  ///< To cross-validate a dataset's forces.
inline constexpr double kWidestChange = 3;     ///< kT: the prior on what they do to a cell's weight.

// Runs that were driven, or that fall from their starts.
inline constexpr double kIntervalsPerRoot = 2.5;  ///< Of a spline, for the fourth root of the frames.
inline constexpr double kRoughness = 2;           ///< kT: the prior on a third difference of its coefficients.
inline constexpr double kResolvedGrowth = 3;      ///< Of ⟨Δq²⟩ from one frame to two. It is 4 on a smooth path.
/// A constant mass and memory describe the paths if their residuals correlate by less,
inline constexpr double kWhiteResiduals = 0.1;
inline constexpr double kEvenResiduals = 1.4;  ///< and their variance is within this factor everywhere.
inline constexpr double kStartDoubt =
    0.25;  ///< Where runs begin out of equilibrium, this share of what that changes is an error.
inline constexpr double kDeepestStop = 9;  ///< kT by which the flux may lower U towards a stop.
/// The error in a rate of taking coarse frames under a bias for a diffusion with one constant.
inline constexpr double kDiffusionDoubt = 0.15;

// Records through an instrument.
inline constexpr std::size_t kLevelReach = 8;  ///< Frames on either side, whose mean shows a level through the noise.
inline constexpr double kLeastSharpening = 0.003;  ///< The entropy that taking out a baseline must gain.
inline constexpr int kRecordIntervals = 22;        ///< Of U's spline: with the other parameters it fills two vectors.
inline constexpr double kRecordRoughness =
    5;  ///< As kRoughness. With more, a comb of wells would stand in for friction.
inline constexpr double kRecordFrames = 8e4;  ///< For the first steps.
inline constexpr double kJitterGain = 20;  ///< In their likelihood's logarithm, for the probe's own motion to be kept.
inline constexpr std::size_t kRecordDraws =
    64;  ///< Of the uncertainty. They are cheap, and U and the friction nearly cancel.
inline constexpr double kRecordInertia = 0.03;  ///< m / γ, in the times in which the sharpest bend of U relaxes.
inline constexpr double kInstrumentError =
    0.005;                                    ///< The share that the cells add to the error of each of its numbers.
inline constexpr double kUnknownBarrier = 2;  ///< kT: with a wider interval, the barrier is only bounded.
inline constexpr double kNoResponse = 0.4;    ///< An instrument that is quicker, in frames, is next to nothing
inline constexpr double kNoNoise = 0.05;      ///< if its variance is under this share of a step's.

// The error of the friction.
inline constexpr double kRegionsOnBarrier = 3;          ///< Those whose data fixes a friction that varies. [2.7, 3.3]
inline constexpr double kShapeErrorOfPositions = 0.06;  ///< What no data removes: the kernel's shape, [0.055, 0.066]
/// or the time step and velocities from differences. [0.027, 0.033]
inline constexpr double kShapeErrorOfVelocities = 0.03;

// The verdict, on logarithms.
inline constexpr double kChance = 2.5;     ///< A distance, or a gain, of up to this many times the noise may be chance.
inline constexpr double kClearErrors = 4;  ///< Standard errors that no chance gives, among some dozens of tests.
inline constexpr double kUsualMiss = 1.8;  ///< The same for the errors within which two thirds of the statistics lie.
inline constexpr double kCloseDistance = 0.1;  ///< A tenth in every rate is close,
inline constexpr double kCloseRate = 0.4;      ///< as is a factor of 1.5 in one between basins.
inline constexpr double kCloseOdds = 0.2;      ///< A density within this many kT is close too.
inline constexpr double kIndependent = 0.05;   ///< Frames whose crossings are all this near to chance say nothing.
inline constexpr double kSeenEnough = 10;      ///< Fewer transitions leave a weight uncertain by about 1 kT.

}  // namespace sdgle::tuning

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
inline constexpr double kKeptTime = 0.95;   ///< Of the time that each slow eigenvalue implies, for fewer CVs to do.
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
