// Clutter hides slow flow, so an outline may reach into the tissue, and a smooth track runs on
// there at its last slope. Neither a vessel's fold nor its picture may rest on that.
#pragma once

#include <cmath>

#include "detect/regions.hpp"
#include "samples/frame.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// The deviation, in cycles per pulse, of what is meant to be still.
inline constexpr double kAtRest = 0.1;

/// Tells the gates whose clutter is above the noise.
class TissueTest {
 public:
  explicit TissueTest(const Echo& echo)
      : log_noise_(has_clutter(echo) ? std::log(noise_power_of(echo)) : kInfinity) {}

  bool operator()(LocalClutter clutter) const { return clutter.log_power > log_noise_; }

 private:
  double log_noise_;
};

/// Sets the frame's witnesses, if it has clutter.
void find_witnesses(const Regions& regions, Frame& frame);

/// Gives tissue its own frequency where no flow is near, or none is hidden in it. Beside a vessel,
/// it holds the track between that and the witness's.
void show_tissue(const Echo& echo, Frame& frame);

}  // namespace freqtrack::detail
