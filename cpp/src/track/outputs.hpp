// Writing to the caller's arrays.
#pragma once

#include <array>

#include "chain/echo_odds.hpp"
#include "freqtrack/track.hpp"
#include "samples/frame.hpp"
#include "support/byte_search.hpp"
#include "support/cycles.hpp"
#include "support/team.hpp"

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

/// Writes `std` and `signal_probability`, as far as they are asked for. A gate without an echo
/// could have any frequency.
inline void write_errors(Frame& frame, const Options& options, const TrackBuffers& out,
                         Team& team) {
  if (!options.uncertainty && !options.outline) return;
  team.for_each(frame.shape.lines, [&](Index line, int /*worker*/) {
    for (Index gate = line * frame.shape.gates; gate < (line + 1) * frame.shape.gates; ++gate) {
      const Role role = frame.role[gate];
      out.signal_probability[gate] =
          role == Role::invalid ? kNaN : probability_of_odds(frame.odds[gate]);
      if (!options.uncertainty) continue;
      if (role < Role::echo) frame.variance[gate] = static_cast<float>(kUniformVariance);
      out.std[gate] = std::sqrt(frame.variance[gate]);
    }
  });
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
