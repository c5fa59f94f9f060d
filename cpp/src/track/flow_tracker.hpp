// Frames of flow among tissue.
#pragma once

#include "track/field_tracker.hpp"

namespace freqtrack::detail {

/// As `make_frame_tracker`, for a model that has tissue.
std::unique_ptr<FrameTracker> make_flow_tracker(const IqView& iq, const Model& model,
                                                const Options& options);

}  // namespace freqtrack::detail
