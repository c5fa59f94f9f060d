// The law with which a fitted echo is tracked.
#pragma once

#include <algorithm>

#include "model/parts.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// No real spectrum is Gaussian far down its flanks, where a law of high SNR would read its place.
/// So a fitted broad echo is tracked as a little wider, and of modest SNR. Under a long pulse shear
/// skews the spectrum, and the bias from its flanks is what a field's averaging leaves: a field
/// gives that `pulse_length`.
inline Echo made_robust(const Echo& echo, double pulse_length = 1) {
  constexpr double kTrustedSnr = 20;
  constexpr double kWidening = 1.17;  // A law that is too narrow errs more than one too wide.
  if (is_tone(echo)) return echo;
  const Spread fitted = as_spread(echo);
  const double trusted = (kTrustedSnr + 1 / square(2 * kPi * fitted.width)) / pulse_length;
  return reshaped(echo, std::min(fitted.snr, trusted), kWidening * fitted.width);
}

}  // namespace freqtrack::detail
