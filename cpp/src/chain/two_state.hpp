// Forward-backward on a symmetric chain of two states, in odds. A message m passes one step as
//   ((1 - change) m + change) / (change m + 1 - change)
#pragma once

#include <algorithm>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// Multiplies each gate's odds by those that the other gates give it, if the state changes between
/// two gates with probability `change`. `scratch` is like `odds`.
inline void smooth_odds(float* odds, float* scratch, Index gates, float change) {
  const auto transition = [change](float belief) {
    return ((1 - change) * belief + change) / (change * belief + (1 - change));
  };
  // The two passes go side by side, since each division waits for the one before.
  float forward = 1;
  float backward = 1;
  std::fill_n(scratch, gates, 1.0F);
  for (Index t = 0, back = gates - 1; back >= 0; ++t, --back) {
    scratch[t] *= forward;
    scratch[back] *= backward;
    forward = transition(forward * odds[t]);
    backward = transition(backward * odds[back]);
  }
  for (Index t = 0; t < gates; ++t) odds[t] *= scratch[t];
}

inline double probability_of_odds(double odds) { return odds / (1 + odds); }

}  // namespace freqtrack::detail
