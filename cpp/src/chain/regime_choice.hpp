// Which of two regimes each gate of a run is in: a two-state chain over how well each predicts it.
#pragma once

#include <algorithm>
#include <cmath>

#include "chain/two_state.hpp"

namespace freqtrack::detail {

/// Turns two models' predicted log ratios into the odds for the second. `scratch` is like `odds`.
inline void weigh_regimes(const float* calm, const float* lively, Index gates, float* odds,
                          float* scratch) {
  constexpr float kChange = 0.01F;
  // A gate's prediction rests on its neighbours', so their scores count each gate about twice.
  constexpr float kShare = 0.5F;
  for (Index t = 0; t < gates; ++t) {
    odds[t] = std::exp(std::clamp(kShare * (lively[t] - calm[t]), -4.0F, 4.0F));
  }
  smooth_odds(odds, scratch, gates, kChange);
}

}  // namespace freqtrack::detail
