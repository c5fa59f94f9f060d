// The peak velocity, the mean velocity and the area of each vessel in each frame.
#pragma once

#include <vector>

#include "freqtrack/export.h"
#include "freqtrack/iq_view.hpp"

namespace freqtrack {

/// A result that has its uncertainty. The arrays are contiguous, (frames, lines, gates).
struct FlowView {
  Index frames = 1;
  Index lines = 0;
  Index gates = 0;
  const double* frequency = nullptr;
  const double* std = nullptr;
  const double* wrong_fold_probability = nullptr;
  const double* signal_probability = nullptr;
  const double* gate_area = nullptr;  ///< Optional, (lines, gates). Without it, a gate counts as 1.
};

/// Frequencies are in cycles per pulse, and each `_std` is a standard deviation.
struct VesselReading {
  Index frame = 0;
  Index vessel = 0;  ///< The same in every frame; 0 is the largest.
  Index line = 0;    ///< Where the peak is.
  Index gate = 0;
  double peak = 0;  ///< The fastest flow in either direction, with its sign.
  double peak_std = 0;
  double mean = 0;  ///< Over the area.
  double mean_std = 0;
  double area = 0;
  double area_std = 0;
  double wrong_fold_probability = 0;  ///< At the peak.
};

/// A vessel is a connected area of flow. The readings go by vessel and then by frame, and a frame
/// in which a vessel shows no flow has none for it.
FREQTRACK_API std::vector<VesselReading> measure_vessels(const FlowView& flow);

}  // namespace freqtrack
