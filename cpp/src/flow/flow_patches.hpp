// Messages on a graph with loops can settle a whole patch in the wrong fold, most of all where the
// band says little. Such a patch is fenced by tears: steps of half a cycle or more. So each patch
// is moved by whole cycles while that lowers the chain's own cost, and what a move would cost gives
// the doubt that is left.
#pragma once

#include <limits>
#include <vector>

#include "chain/flow_chain.hpp"

namespace freqtrack::detail {

/// A cell's unfolded frequency in the chain's steps. It may lie beyond the chain's states.
using Steps = std::int32_t;
inline constexpr Steps kNoSteps = std::numeric_limits<Steps>::min();

inline bool is_tear(Steps a, Steps b) { return 2 * std::abs(a - b) >= kStatesACycle; }

/// Beyond the states, a frequency costs what it does in their last fold.
inline Index state_of(Steps steps) {
  while (steps > kStillState) steps -= kStatesACycle;
  while (steps < -kStillState) steps += kStatesACycle;
  return steps + kStillState;
}

/// In nats, less the cost of no flow anywhere.
struct ChainCost {
  double total = 0;
  double pairs = 0;  ///< The part of it for walls, shear and tears.
};

ChainCost cost_of(const FlowChain& chain, const std::vector<Steps>& steps);

struct PatchProblem {
  const FlowChain& chain;
  double weight;           ///< A cell's share of one independent sample.
  const double* previous;  ///< Optional, by cell: the frame before, in cycles; NaN where unknown.
};

/// `steps` is `kNoSteps` where there is no flow. Sets `doubt` elsewhere.
void settle_patches(const PatchProblem& problem, std::vector<Steps>& steps,
                    std::vector<float>& doubt);

}  // namespace freqtrack::detail
