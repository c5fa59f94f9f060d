// Takes a track's own phase off the samples, and reduces them to a few points.
#pragma once

#include <complex>

#include "freqtrack/iq_view.hpp"
#include "simd/instruction_set.hpp"

namespace freqtrack::detail {

/// Of a step, which is half a window. Each point is a sum under a triangle, whose nulls are where
/// other lines would alias onto the track.
inline constexpr Index kStepPoints = 8;

/// Adds one step's samples to its points, and to the next step's first. The frequency goes evenly
/// from `from` to `to`.
FREQTRACK_DECLARE_KERNEL(void add_zoom_step(const std::complex<float>* samples, Index count,
                                            double phase, double from, double to,
                                            std::complex<float>* points))

}  // namespace freqtrack::detail
