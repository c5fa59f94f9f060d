#include "background/local_clutter.hpp"

#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"

namespace freqtrack::detail {

Complex slow_phasor(double frequency) {
  if (std::abs(frequency) > 0.03) return std::polar(1.0, 2 * kPi * frequency);
  const double x = 2 * kPi * frequency;
  const double y = x * x;
  return {1 - y / 2 * (1 - y / 12 * (1 - y / 30 * (1 - y / 56))),
          x * (1 - y / 6 * (1 - y / 20 * (1 - y / 42 * (1 - y / 72))))};
}

ClutterMeter::ClutterMeter(const Echo& echo, Index pulses)
    : background_(background_of(echo).value_or(Background{})),
      noise_power_(noise_power_of(echo)),
      covariance_(background_, pulses),
      receiver_(echo),
      kernel_(FREQTRACK_KERNEL(measure_clutter)) {}

void ClutterMeter::measure(const GateRun& run, LocalClutter* out, float* scratch) const {
  if (run.clutter != nullptr) {
    for (Index t = 0; t < run.gates; ++t) out[t] = run.clutter[t * run.mask_stride];
    return;
  }
  std::fill_n(out, run.gates, LocalClutter{static_cast<float>(background_.clutter_frequency)});
  if (background_.clutter_power > 0) kernel_(*this, run, out, scratch);
}

}  // namespace freqtrack::detail
