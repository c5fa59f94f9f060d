// A prior as a continuous penalty: half the sum of stiffness[t] * difference(t)^2.
#pragma once

#include <algorithm>

#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "model/parts.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// Stiffer than this, the data's curvature would be lost in the rounding of a banded solve.
inline constexpr double kLeastVariance = 1e-14;

/// Under a jitter the slope is as good as constant, and the penalty is that of a walk.
inline int order_of(const Prior& prior) { return is_walk(prior) || jitter_of(prior) > 0 ? 1 : 2; }

/// The variance of the difference that is penalized.
inline double penalty_variance(const Prior& prior) { return variance_of(prior) + jitter_of(prior); }

/// The difference that starts at x[0].
inline double difference(int order, const double* x) {
  return order == 1 ? x[1] - x[0] : x[2] - 2 * x[1] + x[0];
}

/// For Student's t, the quadratic that touches the penalty at this difference.
inline double stiffness_at(double variance, double tail, double difference) {
  return (1 + tail) / (std::max(variance, kLeastVariance) + tail * square(difference));
}

/// For a jet or a step that the smooth prior would erase: loose enough for this difference.
inline double relaxed_stiffness(double variance, double difference) {
  return 1 / (variance + square(difference) + 1e-4);
}

/// The smooth prior is relaxed where it costs this many nats over `kMisfitSpan` gates.
inline constexpr double kMisfitLoss = 12;
inline constexpr Index kMisfitSpan = 5;

}  // namespace freqtrack::detail
