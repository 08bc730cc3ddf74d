#pragma once

#include <cstddef>

/// Sizes beyond which a request is refused at once. docs/files.md lists them.
namespace sdgle::limits {

inline constexpr std::size_t kVariables = 16;
inline constexpr std::size_t kTabulatedVariables = 3;  ///< Not a refusal: with more, the networks are called.
inline constexpr std::size_t kFeatures = 128;
inline constexpr std::size_t kColumns = 10'000;
inline constexpr std::size_t kLineBytes = std::size_t{1} << 20;
inline constexpr std::size_t kHeaderLines = 100'000;
inline constexpr std::size_t kTypedFileBytes = std::size_t{64} << 20;
inline constexpr std::size_t kReplicas = 1'000'000;
inline constexpr std::size_t kOutputBytes = 1'000'000'000'000;
inline constexpr std::size_t kSimulatedSteps = 1'000'000'000'000'000;
inline constexpr std::size_t kAnchors = 100'000;
inline constexpr std::size_t kTrainingSteps = 1'000'000'000;
inline constexpr std::size_t kRefinements = 1000;
inline constexpr double kEffort = 1000;
inline constexpr std::size_t kGridPoints = 2'000'000;
inline constexpr std::size_t kThreads = 1024;

}  // namespace sdgle::limits
