// Writing to the caller's arrays.
#pragma once

#include "freqtrack/track.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// The outputs from this gate on.
inline TrackBuffers advanced(TrackBuffers out, Index gates) {
  for (double** array : {&out.frequency, &out.std, &out.wrong_fold_probability,
                         &out.signal_probability, &out.power, &out.snr, &out.width}) {
    if (*array != nullptr) *array += gates;
  }
  if (out.region != nullptr) out.region += gates;
  return out;
}

/// Writes NaN at an invalid gate.
inline void blank(const TrackBuffers& out, bool uncertainty, Index gate) {
  out.frequency[gate] = kNaN;
  if (uncertainty) {
    out.std[gate] = out.wrong_fold_probability[gate] = out.signal_probability[gate] = kNaN;
  }
}

}  // namespace freqtrack::detail
