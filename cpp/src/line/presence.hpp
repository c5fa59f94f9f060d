// Whether a gate holds an echo at all: a two-state chain over each gate's likelihood ratio.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>

#include "chain/state_grid.hpp"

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

/// The log-likelihood ratio that one gate gives for an echo at the frequency that the others
/// predict.
template <class T>
T predicted_log_ratio(const T* weights, T log_scale, const T* cavity, const StateGrid& grid) {
  using Row = Eigen::Map<const Eigen::Array<T, Eigen::Dynamic, 1>, Eigen::Aligned16>;
  const Row predicted(cavity, grid.states);
  return std::log((predicted * Row(weights, grid.states)).sum() / predicted.sum()) + log_scale;
}

/// Turns that ratio into a gate's own log odds for an echo. They are bounded, so that no single
/// gate decides for its neighbours.
class EchoOdds {
 public:
  /// `support` is how much a gate's prediction rests on its own line.
  EchoOdds(const Echo& echo, double oversampling, float support = 1)
      : share_(static_cast<float>(1 / oversampling)),
        // Clutter hides a slow echo, so its gates are silent on one. This makes a long stretch of
        // them tissue, while a short one, where flow crosses a whole cycle, stays flow.
        handicap_(has_clutter(echo) ? 0.2F * share_ : 0),
        support_(support * (1 - share_)) {}

  template <class T>
  [[nodiscard]] float log_odds(T log_ratio, T relative_power) const {
    // Oversampled neighbours repeat a gate's own noise, and so predict it even with no echo.
    // That is worth a few nats at the noise floor, and matters less the farther a gate is above it.
    const auto crowding = static_cast<float>(8 / (3 + relative_power * relative_power));
    const float self_support = support_ * (0.2F + crowding);
    const auto ratio = static_cast<float>(std::clamp<T>(log_ratio, T(-1e30), T(1e30)));
    return std::clamp((ratio - self_support - handicap_) * share_, -6.0F, 6.0F);
  }

 private:
  float share_;
  float handicap_;
  float support_;
};

inline constexpr Index kRunsAtOnce = 16;

/// Multiplies each gate's odds by those that the other gates of its run give it, if an echo starts
/// or ends between two gates with probability `change`. Gate t of run r is at t * step + r * gap.
/// Runs go side by side, since each division waits for the one before. `scratch` is like `odds`.
inline void hear_neighbours(float* odds, float* scratch, Index gates, Index step, Index runs,
                            Index gap, float change) {
  const auto passed_on = [change](float belief) {
    return ((1 - change) * belief + change) / (change * belief + (1 - change));
  };
  std::array<float, kRunsAtOnce> message{};
  message.fill(1);
  for (Index t = 0; t < gates; ++t) {
    for (Index r = 0, i = t * step; r < runs; ++r, i += gap) {
      scratch[i] = message[r] * odds[i];
      message[r] = passed_on(scratch[i]);
    }
  }
  message.fill(1);
  for (Index t = gates - 1; t >= 0; --t) {
    for (Index r = 0, i = t * step; r < runs; ++r, i += gap) {
      const float behind = message[r] * odds[i];
      odds[i] = scratch[i] * message[r];
      message[r] = passed_on(behind);
    }
  }
}

inline double probability_of_odds(double odds) { return odds / (1 + odds); }

}  // namespace freqtrack::detail
