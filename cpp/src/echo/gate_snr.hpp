// What the laws of a spread echo share: the outliers, and a gate's SNR given its power.
#pragma once

#include <algorithm>
#include <cmath>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

// With a share eps = 0.002 of outliers: log(eps), and log((1 - eps) / eps).
inline constexpr double kLogOutlierShare = -6.214608098422191;
inline constexpr double kLogEchoOdds = 6.212606095751519;

/// Of a fit, over the pulses. Beyond it single precision no longer holds the least u^H R^-1 u.
inline constexpr double kMostSummedSnr = 4e4;

/// s / snr, where 1 / s = 1 / snr + 1 / excess. The excess is power / noise_power - 1, softened
/// over the spread of that ratio in noise alone.
inline double snr_share(double snr, double relative_power, Index dimension) {
  constexpr double kKneeSharpness = 1.5;
  const double sharpness = kKneeSharpness * std::sqrt(static_cast<double>(dimension));
  const double x = sharpness * (relative_power - 1);
  const double excess = (std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x)))) / sharpness;
  return excess / (excess + snr);
}

/// A relative power above which a gate's own SNR is at least `least`; infinite if none is. It
/// allows for a table whose nodes are half an octave apart.
inline double power_for_snr(double snr, double least) {
  return snr > least ? std::sqrt(2.0) * (1 + snr * least / (snr - least)) : HUGE_VAL;
}

}  // namespace freqtrack::detail
