// Forward-backward on a symmetric chain of two states, in odds. A message m passes one step as
//   ((1 - change) m + change) / (change m + 1 - change)
#pragma once

#include <array>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

inline constexpr Index kRunsAtOnce = 16;

/// Multiplies each gate's odds by those that the other gates of its run give it, if an echo starts
/// or ends between two gates with probability `change`. Gate t of run r is at t * step + r * gap.
/// Runs go side by side, since each division waits for the one before. `scratch` is like `odds`.
inline void smooth_odds(float* odds, float* scratch, Index gates, Index step, Index runs, Index gap,
                        float change) {
  const auto transition = [change](float belief) {
    return ((1 - change) * belief + change) / (change * belief + (1 - change));
  };
  std::array<float, kRunsAtOnce> message{};
  message.fill(1);
  for (Index t = 0; t < gates; ++t) {
    for (Index r = 0, i = t * step; r < runs; ++r, i += gap) {
      scratch[i] = message[r] * odds[i];
      message[r] = transition(scratch[i]);
    }
  }
  message.fill(1);
  for (Index t = gates - 1; t >= 0; --t) {
    for (Index r = 0, i = t * step; r < runs; ++r, i += gap) {
      const float behind = message[r] * odds[i];
      odds[i] = scratch[i] * message[r];
      message[r] = transition(behind);
    }
  }
}

inline double probability_of_odds(double odds) { return odds / (1 + odds); }

}  // namespace freqtrack::detail
