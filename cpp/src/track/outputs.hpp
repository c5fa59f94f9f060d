// Writing to the caller's arrays.
#pragma once

#include <array>

#include "chain/echo_odds.hpp"
#include "freqtrack/track.hpp"
#include "samples/frame.hpp"
#include "support/byte_search.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

inline constexpr std::array kRealOutputs{&TrackBuffers::frequency,
                                         &TrackBuffers::std,
                                         &TrackBuffers::wrong_fold_probability,
                                         &TrackBuffers::signal_probability,
                                         &TrackBuffers::power,
                                         &TrackBuffers::snr,
                                         &TrackBuffers::width};

/// The outputs from this gate on.
inline TrackBuffers advanced(TrackBuffers out, Index gates) {
  for (const auto array : kRealOutputs) {
    if (out.*array != nullptr) out.*array += gates;
  }
  if (out.region != nullptr) out.region += gates;
  return out;
}

/// Writes `std` and `signal_probability`. A gate without an echo could have any frequency.
inline void write_errors(Frame& frame, const TrackBuffers& out) {
  for (Index gate = 0; gate < frame.shape.size(); ++gate) {
    if (frame.role[gate] < Role::echo) frame.variance[gate] = static_cast<float>(kUniformVariance);
    out.std[gate] = std::sqrt(frame.variance[gate]);
    out.signal_probability[gate] = probability_of_odds(frame.odds[gate]);
  }
}

/// Writes NaN at the invalid gates.
inline void blank_invalid(const TrackBuffers& out, bool uncertainty, const Role* role,
                          Index gates) {
  for (Index gate = 0; (gate = find_byte(role, gate, gates, Role::invalid)) < gates;) {
    for (; gate < gates && role[gate] == Role::invalid; ++gate) {
      out.frequency[gate] = kNaN;
      if (uncertainty)
        out.std[gate] = out.wrong_fold_probability[gate] = out.signal_probability[gate] = kNaN;
    }
  }
}

}  // namespace freqtrack::detail
