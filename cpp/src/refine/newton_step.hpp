// What keeps Newton's step safe on a likelihood of many peaks.
#pragma once

#include <algorithm>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// Stands in for a negative curvature, so that Newton's step leads down. On the flank of a spread
/// echo's peak, where the cost is logarithmic, that step then ends at the peak.
template <class T>
T convexified(T curvature, T slope, Index pulses) {
  return std::max(curvature, std::min(-curvature, slope * slope / static_cast<T>(2 * pulses)));
}

/// A step longer than this could leave the peak that the chain chose.
inline double longest_step(Index pulses) {
  return pulses < 10 ? 0.5 / static_cast<double>(pulses) : 0.05;
}

}  // namespace freqtrack::detail
