// A field's smoothing, fitted to the frame itself: readings -> a choice of windows -> their blend,
// and again from that until it settles.
#pragma once

#include <memory>

#include "samples/frame.hpp"
#include "simd/instruction_set.hpp"
#include "smooth/sheet_law.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// What is known of the frequencies that a frame comes with.
struct SmoothingStart {
  bool is_good = false;  ///< An estimate in its own right, which keeps a share in the result.
  double rounding = 0;   ///< The spacing of its grid, if a gate's peak is narrower than that.
};

class FrameSmoother {
 public:
  virtual ~FrameSmoother() = default;

  /// Once the frame's regions are known.
  virtual void begin(const Frame& frame, const SmoothingStart& start) = 0;

  /// Then for each line, on any of the team's threads. It needs only the frame's `folded`
  /// frequencies, so the unwrapping can go on beside it, and it may move them within their basins.
  virtual void read_line(const Frame& frame, double* folded, Index line, int worker) = 0;

  /// Last, with those frequencies in their folds. It sets their variances too.
  virtual void smooth(Frame& frame) = 0;
};

FREQTRACK_DECLARE_KERNEL(template <class T> std::unique_ptr<FrameSmoother> make_adaptive_smoother(
    SheetLaws<T> laws, const Model& model, const FrameShape& shape, Index pulses, Team& team))

}  // namespace freqtrack::detail
