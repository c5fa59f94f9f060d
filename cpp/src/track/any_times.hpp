// Lines or fields, in either precision, with pulses at any times.
#pragma once

#include "freqtrack/track.hpp"

namespace freqtrack::detail {

/// As the public calls, for a checked input.
bool track_any(const IqView& iq, const Model& model, const Options& options,
               const TrackBuffers& out, bool field);

}  // namespace freqtrack::detail
