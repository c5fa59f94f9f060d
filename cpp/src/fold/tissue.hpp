// What the folds of a line ask about its walls.
#pragma once

#include <cmath>

#include "model/parts.hpp"
#include "samples/gate_run.hpp"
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

}  // namespace freqtrack::detail
