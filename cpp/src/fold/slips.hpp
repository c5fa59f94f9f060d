// The probability of a wrong fold, from cycle slips and from errors within the fold.
#pragma once

#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"

namespace freqtrack::detail {

/// Slips add up along a line like the steps of a walk over folds. These two map that walk's
/// variance to the chance of a wrong fold, and back: linear at first, and a square root far on.
inline double slip_variance_of(double wrong) { return (1 / square(1 - wrong) - 1) / 2; }
inline double wrong_fold_of(double slip_variance) {
  return 1 - 1 / std::sqrt(1 + 2 * slip_variance);
}

/// The chance that a frequency of this deviation lies half a cycle or more from the target.
inline double beyond_half_cycle(double offset, double deviation) {
  const double scale = 1 / (std::sqrt(2.0) * std::max(deviation, 1e-12));
  return (std::erfc((0.5 - offset) * scale) + std::erfc((0.5 + offset) * scale)) / 2;
}

/// The probability that at least one of two independent things goes wrong.
inline double either(double a, double b) { return a + b - a * b; }

}  // namespace freqtrack::detail
