// The exact likelihood of a cell's frequency, for the smoother. With the tissue's B, and an echo of
// the power s and the width w that the cells around show,
//   R = B + s exp(-2 (pi w (m - n))^2 + 2j pi nu (m - n)),   cost = M log(y^H R^-1 y) + log det R
// A long ensemble is taken in parts of its residue, whose notch is then too narrow to matter.
#pragma once

#include "flow/band_law.hpp"
#include "smooth/sheet_law.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// No real spectrum is Gaussian far down its flanks, and under a long pulse shear skews it. So the
/// law's echo is wider than the one that is seen, and of modest SNR.
struct DenseEcho {
  explicit DenseEcho(double oversampling)
      : least_decay(decay_of(0.025 * std::sqrt(oversampling))),
        snr_share(static_cast<float>(1 / oversampling)) {}

  /// A width w makes the correlation exp(-decay lag^2).
  static constexpr float decay_of(double width) {
    return static_cast<float>(2 * square(kPi * width));
  }

  static constexpr float kLeastPower = 0.5F;
  static constexpr float kBroadSnr = 12;  ///< A narrow echo may have 1 / (2 decay) more.
  static constexpr double kMostWidth = 0.15;

  float least_decay;  ///< It is added to the one that is seen.
  float snr_share;
};

/// It refers to the evidence. Frequencies are relative to the tissue's.
FREQTRACK_DECLARE_KERNEL(
    std::unique_ptr<SheetLaw<float>> make_dense_law(const FlowEvidence& evidence, int workers))

}  // namespace freqtrack::detail
