// The noise power by depth, from readings that an echo can only raise.
#pragma once

#include <vector>

#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {

struct NoiseReading {
  double depth;
  double power;
};

struct NoiseFloor {
  double power = 0;          ///< At the first gate.
  std::vector<double> gain;  ///< As `Background::noise_gain`; empty if it is as good as even.
  double last_gate = 0;

  void copy_to(Background& background) const {
    background.noise_gain = gain;
    background.last_gate = gain.empty() ? 0 : last_gate;
  }
};

/// A smooth curve through the lower readings, of which there must be one.
NoiseFloor fit_noise_floor(const std::vector<NoiseReading>& readings, Index gates);

/// The same curve at each gate. It takes its memory from the pool.
void fill_noise_floor(const Scratch<NoiseReading>& readings, Index gates, float* power);

}  // namespace freqtrack::detail
