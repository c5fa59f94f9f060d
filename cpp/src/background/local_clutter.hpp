// Each gate's own clutter, from the gates around it on its line.
//
// Its frequency is a weighted mean of lag-one phases. The weights favour strong, coherent gates, so
// a vessel takes the motion of its walls. Its power is that along the clutter's first eigenvector.
#pragma once

#include "background/covariance.hpp"
#include "background/receiver.hpp"

namespace freqtrack::detail {

struct ClutterScratch {
  Complex lag_one;
  double power;
  double weight;
  double weighted;
  double weight_sum;
  double weighted_sum;
};

/// Immutable.
class ClutterMeter {
 public:
  /// The echo must have a background.
  ClutterMeter(const Spread& echo, Index pulses);

  [[nodiscard]] const Covariance& covariance() const { return covariance_; }
  [[nodiscard]] const Receiver& receiver() const { return receiver_; }

  /// Both arrays have an element for each gate. Clutter that the run brings along is copied.
  void measure(const GateRun& run, LocalClutter* out, ClutterScratch* scratch) const;

 private:
  void find_frequencies(const GateRun& run, LocalClutter* out, ClutterScratch* scratch) const;
  void find_powers(const GateRun& run, LocalClutter* out, ClutterScratch* scratch) const;

  Background background_;
  double noise_power_;
  Covariance covariance_;
  Receiver receiver_;
};

/// exp(2j pi frequency), for the low frequencies of clutter.
Complex slow_phasor(double frequency);

}  // namespace freqtrack::detail
