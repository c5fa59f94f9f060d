// Whether a gate holds an echo at all: a two-state chain over each gate's likelihood ratio.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>

#include "chain/state_grid.hpp"

namespace freqtrack::detail {

/// The odds that one gate gives for an echo at the frequency that the other gates predict.
/// They are bounded, so that no single gate decides for its neighbours.
template <class T>
float echo_odds(const T* weights, T log_scale, const T* cavity, const StateGrid& grid,
                T relative_power, double oversampling) {
  using Row = Eigen::Map<const Eigen::Array<T, Eigen::Dynamic, 1>>;
  const Row predicted(cavity, grid.states);
  const T mean = (predicted * Row(weights, grid.states)).sum() / predicted.sum();
  // Oversampled neighbours repeat a gate's own noise, and so predict it even with no echo.
  // That is worth a few nats at the noise floor, and matters less the farther a gate is above it.
  const auto share = static_cast<T>(1 / oversampling);
  const T self_support = (1 - share) * (T(0.2) + 8 / (3 + relative_power * relative_power));
  const T log_odds = (std::log(mean) + log_scale - self_support) * share;
  return std::exp(static_cast<float>(std::clamp<T>(log_odds, -6, 6)));
}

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
