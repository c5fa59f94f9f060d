// A gate's own odds for an echo against noise: its likelihood ratio, averaged over the frequencies
// that the other gates predict. chain/two_state.hpp then pools those odds.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "chain/two_state.hpp"
#include "model/state_grid.hpp"

namespace freqtrack::detail {

inline constexpr float kPresenceChange = 0.01F;

/// The echo that a gate is asked for. It is wide, since flow beside a wall is and a narrow law
/// would deny it; and the clutter has a larger skirt than is typical, so that no tissue passes for
/// flow.
inline Echo as_probe(const Echo& echo) {
  constexpr double kLeastWidth = 0.1;
  constexpr double kSkirtMargin = 5;
  if (!has_clutter(echo)) return echo;
  Spread probe = as_spread(echo);
  probe.width = std::max(probe.width, kLeastWidth);
  if (auto& background = probe.background) {
    background->clutter_skirt = std::min(kSkirtMargin * background->clutter_skirt, 1.0);
  }
  return probe;
}

/// Turns the ratio that a chain predicts into a gate's own log odds for an echo. They are bounded,
/// so that no single gate decides for its neighbours.
class EchoOdds {
 public:
  /// `support` is how much a gate's prediction rests on its own line.
  EchoOdds(const Echo& echo, double oversampling, float support = 1)
      : share_(static_cast<float>(1 / oversampling)),
        // Clutter hides a slow echo, so its gates are silent on one. This makes a long stretch of
        // them tissue, while a short one, where flow crosses a whole cycle, stays flow.
        threshold_(has_clutter(echo) ? 0.2F * share_ : 0),
        support_(support * (1 - share_)) {}

  template <class T>
  [[nodiscard]] float log_odds(float log_ratio, T relative_power) const {
    // Oversampled neighbours repeat a gate's own noise, and so predict it even with no echo.
    // That is worth a few nats at the noise floor, and matters less the farther a gate is above it.
    const auto near_floor = static_cast<float>(8 / (3 + relative_power * relative_power));
    const float self_support = support_ * (0.2F + near_floor);
    return std::clamp((log_ratio - self_support - threshold_) * share_, -6.0F, 6.0F);
  }

 private:
  float share_;
  float threshold_;
  float support_;
};

}  // namespace freqtrack::detail
