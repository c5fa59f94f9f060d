// Each gate's own clutter, from the gates around it on its line.
//
// Its frequency is a weighted mean of lag-one phases. The weights favour strong, coherent gates, so
// a vessel takes the motion of its walls. Its power is that along the clutter's first eigenvector.
#pragma once

#include "background/covariance.hpp"
#include "background/receiver.hpp"
#include "simd/instruction_set.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

inline Index clutter_scratch_size(Index gates, Index pulses) {
  return 7 * (padded(gates) + 2 * kPadding) + 4 * kPadding * pulses;
}

class ClutterMeter;

FREQTRACK_DECLARE_KERNEL(void measure_clutter(const ClutterMeter& meter, const GateRun& run,
                                              LocalClutter* out, float* scratch))

/// Immutable.
class ClutterMeter {
 public:
  /// The echo must have a background.
  ClutterMeter(const Echo& echo, Index pulses);

  [[nodiscard]] const Background& background() const { return background_; }
  [[nodiscard]] double noise_power() const { return noise_power_; }
  [[nodiscard]] const Covariance& covariance() const { return covariance_; }
  [[nodiscard]] const Receiver& receiver() const { return receiver_; }

  /// `out` has an element for each gate. Clutter that the run brings along is copied.
  void measure(const GateRun& run, LocalClutter* out, float* scratch) const;

 private:
  Background background_;
  double noise_power_;
  Covariance covariance_;
  Receiver receiver_;
  decltype(&baseline::measure_clutter) kernel_;
};

/// exp(2j pi frequency), for the low frequencies of clutter.
Complex slow_phasor(double frequency);

}  // namespace freqtrack::detail
