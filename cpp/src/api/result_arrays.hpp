#pragma once

#include "freqtrack/track.hpp"

namespace freqtrack::detail {

/// Sizes the arrays that the options ask for, and returns their addresses from value `first` on.
inline TrackBuffers allocate(Track& result, Index size, const Options& options, Index first = 0) {
  const auto sized = [&](auto& array) {
    array.resize(size);
    return array.data() + first;
  };
  TrackBuffers out{sized(result.frequency)};
  out.reversed = &result.reversed;
  if (options.uncertainty) {
    out.std = sized(result.std);
    out.wrong_fold_probability = sized(result.wrong_fold_probability);
  }
  if (options.uncertainty || options.outline)
    out.signal_probability = sized(result.signal_probability);
  if (options.moments) {
    out.power = sized(result.power);
    out.snr = sized(result.snr);
    out.width = sized(result.width);
  }
  return out;
}

}  // namespace freqtrack::detail
