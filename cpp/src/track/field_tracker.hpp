// Whole frames, each through all the stages.
#pragma once

#include "freqtrack/track.hpp"

namespace freqtrack::detail {

/// Returns whether every frame's refinement converged.
template <class T>
bool track_frames(const IqView& iq, const Model& model, const Options& options,
                  const TrackBuffers& out);

}  // namespace freqtrack::detail
