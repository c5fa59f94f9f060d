// A field's smoothing, fitted to the frame itself: readings -> a choice of windows -> their blend,
// and again from that until it settles.
#pragma once

#include <memory>

#include "samples/frame.hpp"
#include "simd/instruction_set.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

class FrameSmoother {
 public:
  virtual ~FrameSmoother() = default;

  /// From frequencies in the right basins and folds. It sets their variances too. A start that is
  /// itself a good estimate keeps a share in the result.
  virtual void smooth(Frame& frame, bool start_is_good) = 0;
};

FREQTRACK_DECLARE_KERNEL(template <class T> std::unique_ptr<FrameSmoother> make_adaptive_smoother(
    const Model& model, const FrameShape& shape, Index pulses, int clutter, Team& team))

}  // namespace freqtrack::detail
