// Whole frames, each through all the stages.
#pragma once

#include <memory>

#include "fold/field_folds.hpp"
#include "freqtrack/track.hpp"

namespace freqtrack::detail {

class FrameTracker {
 public:
  virtual ~FrameTracker() = default;

  /// All the frames of the view as it now stands. Returns whether every refinement converged.
  virtual bool track(const TrackBuffers& out) = 0;
  virtual FoldMemory& memory() = 0;
};

/// It refers to its three arguments. The view's data, strides, mask and frames may change.
std::unique_ptr<FrameTracker> make_frame_tracker(const IqView& iq, const Model& model,
                                                 const Options& options);

}  // namespace freqtrack::detail
