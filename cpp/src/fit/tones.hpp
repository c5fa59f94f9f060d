// The strongest tone of each gate of a long ensemble. One too faint for lag one still stands out of
// the periodogram.
#pragma once

#include <Eigen/Core>

#include "fit/sample.hpp"

namespace freqtrack::detail {

struct Tones {
  Eigen::MatrixXcd phasors;  ///< (1, gates); zero at invalid gates.
  double snr = 0;            ///< The median.
  /// What the tones leave beside their frequencies, over what they leave on average. It is one for
  /// pure tones in white noise.
  double skirt = 0;
};

/// The sample must have a valid gate.
Tones find_tones(const Sample& sample);

}  // namespace freqtrack::detail
