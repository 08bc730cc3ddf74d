#pragma once

#include <filesystem>
#include <span>

#include <sdgle/run.hpp>
#include <sdgle/trajectories.hpp>

namespace sdgle {

/// The user's trajectories of φ and ψ. Files without a clock are taken to have a frame at every MD step.
Trajectories read_alanine_reference(std::span<const std::filesystem::path> files, ReadOptions options,
                                    const SystemInfo& system);

/// Plain MD of about `time` ps in all, shared among the job's walkers. It is kept in the job's folder, and read from
/// there the next time.
Trajectories run_alanine_reference(const Job& job, double time);

}  // namespace sdgle
