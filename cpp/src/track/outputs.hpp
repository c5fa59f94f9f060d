// Writing to the caller's arrays.
#pragma once

#include <array>

#include "freqtrack/track.hpp"
#include "samples/role.hpp"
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
