// The law with which a fitted echo is tracked.
#pragma once

#include <algorithm>

#include "freqtrack/model.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// A law that is too narrow errs more than one that is too wide.
inline Echo widened(Echo echo) {
  constexpr double kWidening = 1.17;
  if (auto* spread = std::get_if<Spread>(&echo); spread != nullptr && !spread->tone)
    spread->width *= kWidening;
  return echo;
}

/// No real spectrum is Gaussian far down its flanks, where a law of high SNR would read its place.
/// So a fitted broad echo is tracked as a little wider, and of modest SNR. Under a long pulse shear
/// skews the spectrum, and the bias from its flanks is what a field's averaging leaves: a field
/// gives that `pulse_length`.
inline Echo made_robust(Echo echo, double pulse_length = 1) {
  constexpr double kTrustedSnr = 20;
  if (auto* spread = std::get_if<Spread>(&echo); spread != nullptr && !spread->tone) {
    spread->snr =
        std::min(spread->snr, (kTrustedSnr + 1 / square(2 * kPi * spread->width)) / pulse_length);
  }
  return widened(echo);
}

}  // namespace freqtrack::detail
