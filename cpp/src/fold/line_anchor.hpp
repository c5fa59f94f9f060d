// The plain anchors (first, center, edge, a reference) along a line.
#pragma once

#include "fold/anchor.hpp"

namespace freqtrack::detail {

/// Shifts a line into the folds that the anchor asks for. With an edge or a reference, stretches
/// of echo that a gap separates are shifted each on its own. It marks the edges in `role`.
void anchor_line(const Anchoring& line, Role* role, Index gates);

/// The part of each gate's slip variance that never falls again. The rest is its own excursion.
void lasting_slips(const double* slips, Index gates, double* lasting);

/// Turns the slip variance since the start of an anchored line into wrong-fold probabilities.
void slips_to_probabilities(const Anchoring& line, const double* std, Index gates, double* slips);

}  // namespace freqtrack::detail
