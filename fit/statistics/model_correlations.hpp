#pragma once

#include <cstdint>

#include "core/correlations.hpp"
#include "fit/statistics/views.hpp"

namespace sdgle {

/// The correlations of about so many frames of a model, run under the protocol and measured as the data was, but
/// forwards in time alone.
Correlations model_correlations(const Protocol& protocol, const VelocityView& view, const Dynamics& model,
                                double frames, std::uint64_t seed);

/// The frames, a lag apart, of such a run: a few times the data's, if that can be afforded.
double correlation_frames(const Protocol& protocol, const VelocityView& view, const Dynamics& model, double effort);

}  // namespace sdgle
