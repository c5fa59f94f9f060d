// Approximate uncertainty for a frame. No exact marginals exist on a graph with loops.
#pragma once

#include <vector>

#include "freqtrack/options.hpp"
#include "samples/frame.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {

/// Sets the frame's variance to that of an endless, even field with the local mean curvature.
void variance_from_curvature(Frame& frame, const FieldModel& model,
                             const std::vector<double>& curvature);

/// The chance of a slip on the safest way from each gate to one whose fold is known, and of a tear
/// nearby that runs the wrong way.
void wrong_fold_probabilities(const Frame& frame, const FieldModel& model, const Anchor& anchor,
                              const Scratch<Index>& anchored, double* out);

}  // namespace freqtrack::detail
