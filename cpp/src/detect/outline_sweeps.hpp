// Belief propagation on each gate's odds, a direction at a time: the chain of two_state.hpp, with a
// run in each lane.
#pragma once

#include <array>

#include "simd/instruction_set.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Each array has a padded row for each line. The padding's odds are even.
struct OddsSheets {
  Index lines;
  Index stride;
  const float* own;
  float* from_line;   ///< What the other gates of its line say of a gate.
  float* from_range;  ///< And those at its range.
};

FREQTRACK_DECLARE_KERNEL(
    /// Renews `from_range`, and then `from_line`. `changes` are the probabilities that an echo
    /// starts or ends between two neighbours, in that order.
    void sweep_odds(const OddsSheets& sheets, std::array<float, 2> changes, Team& team))

}  // namespace freqtrack::detail
