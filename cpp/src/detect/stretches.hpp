// The stretches of a line that hold an echo: those over which the gates' log odds add up to most.
#pragma once

#include <algorithm>

#include "freqtrack/iq_view.hpp"
#include "support/array_map.hpp"

namespace freqtrack::detail {

/// The log odds of an invalid gate, so that a long masked gap parts two stretches.
inline constexpr float kInvalidLogOdds = -0.5F;

/// No stretch and its gap are shorter together.
inline constexpr Index kShortestStretch = 3;

/// The log odds that a gate with an echo gives, with the stronger ones counting for more.
inline float usual_evidence(const float* log_odds, Index gates) {
  const auto favourable = array(log_odds, gates).max(0.0F);
  return favourable.square().sum() / (favourable.sum() + 1e-3F);
}

/// What the gates from `begin` to `end` say together.
inline double total_evidence(const float* log_odds, Index begin, Index end) {
  return end > begin ? array(log_odds + begin, end - begin).sum() : 0;
}

/// Calls `visit(begin, end)` for each. A faint echo carries the fold too, so only a clear loss of
/// evidence ends a stretch; but its ends are trimmed to where the evidence begins and stops.
template <class Visit>
void for_each_stretch(const float* log_odds, Index gates, const Visit& visit) {
  constexpr float kLeastEvidence = 8;
  constexpr float kLoss = 6.5F;  // More than one gate can say.
  // Noise says next to nothing, so each gate must give a share of what the line's echoes give.
  const float threshold = 0.08F * usual_evidence(log_odds, gates);
  Index begin = 0;
  Index end = 0;
  float peak = 0;  // Of the evidence since `begin`, which it reached at `end`.
  float drop = 0;
  for (Index t = 0; t < gates; ++t) {
    // A weak echo's evidence rises and falls at random, so that must take no branch.
    const float net = drop - (log_odds[t] - threshold);
    end = net < 0 ? t + 1 : end;
    drop = std::max(net, 0.0F);
    peak = std::min(peak + (drop - net), 1e3F);
    if (drop >= std::min(peak, kLoss)) {
      if (peak > kLeastEvidence) visit(begin, end);
      begin = end = t + 1;
      peak = drop = 0;
    }
  }
  if (peak > kLeastEvidence) visit(begin, end);
}

}  // namespace freqtrack::detail
