// A gate's own odds for an echo against noise: its likelihood ratio, averaged over the frequencies
// that the other gates predict. chain/two_state.hpp then pools those odds.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "chain/two_state.hpp"
#include "echo/echo_law.hpp"
#include "model/state_grid.hpp"
#include "simd/baseline_arrays.hpp"
#include "support/array_map.hpp"

namespace freqtrack::detail {

inline constexpr float kPresenceChange = 0.01F;

/// The echo that a gate is asked for. It is wide, since flow beside a wall is and a narrow law
/// would deny it; and the clutter has a larger skirt than is typical, so that no tissue passes for
/// flow.
inline Echo as_probe(const Echo& echo) {
  constexpr double kLeastWidth = 0.1;
  constexpr double kSkirtMargin = 5;
  if (!has_clutter(echo)) return echo;
  Echo probe = reshaped(echo, as_spread(echo).snr, std::max(as_spread(echo).width, kLeastWidth));
  if (auto& background = background_of(probe)) {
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

  /// From each gate's log ratio, times `scale`. The output may be the input.
  template <class T>
  void weigh(const float* log_ratio, float scale, const T* relative_power, Index gates,
             float* log_odds) const {
    // Oversampled neighbours repeat a gate's own noise, and so predict it even with no echo.
    // That is worth a few nats at the noise floor, and matters less the farther a gate is above it.
    const auto near_floor =
        (8 / (3 + array(relative_power, gates).square())).template cast<float>();
    const auto own = scale * array(log_ratio, gates) - support_ * (0.2F + near_floor) - threshold_;
    array(log_odds, gates) = (own * share_).max(-6.0F).min(6.0F);
  }

  /// Turns a padded array of log ratios into the odds themselves, which are even for an invalid
  /// gate.
  template <class T>
  void to_odds(const T* relative_power, const std::uint8_t* valid, Index gates,
               float* values) const {
    weigh(values, 1, relative_power, gates, values);
    exp_each(values, gates);
    for (Index t = 0; t < gates; ++t) values[t] = valid[t] == 0 ? 1 : values[t];
  }

 private:
  float share_;
  float threshold_;
  float support_;
};

}  // namespace freqtrack::detail
