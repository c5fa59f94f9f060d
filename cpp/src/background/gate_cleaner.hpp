// A gate's samples less all of the background that can be subtracted: for the stages that work on
// lag products, and not through a law. Learned clutter goes by a Wiener filter, and a polynomial
// by projection.
#pragma once

#include <optional>
#include <vector>

#include "background/local_clutter.hpp"

namespace freqtrack::detail {

/// Immutable.
class GateCleaner {
 public:
  GateCleaner(const Echo& echo, Index pulses, int degree);

  [[nodiscard]] const Receiver& receiver() const { return receiver_; }
  /// Whether the receiver's part is all that there is to remove.
  [[nodiscard]] bool is_idle() const { return autocorrelations_.empty(); }

  /// The run with its clutter, which is measured into `clutter` if need be. The run goes along a
  /// line.
  [[nodiscard]] GateRun with_clutter(GateRun run, LocalClutter* clutter, float* scratch) const;

  /// From such a run. Returns the energy that is left; an invalid gate gives zeros.
  double clean(const GateRun& run, Index gate, Complex* pulses) const;

  /// The power that cleaning leaves of unit noise, and of a unit echo.
  struct Passed {
    double noise;
    double echo;
  };
  [[nodiscard]] Passed passed(const GateRun& run, Index gate, double frequency, double width) const;

 private:
  double clean_uneven(Complex* pulses) const;
  /// The share of each of the clutter's components that is subtracted. Returns how many matter.
  Index shares(const LocalClutter& clutter, double* share) const;

  Index pulses_;
  double noise_power_;
  Receiver receiver_;
  std::optional<ClutterMeter> meter_;
  std::vector<double> polynomials_;
  Index length_ = 0;                      ///< Of the vectors that are removed.
  std::vector<double> autocorrelations_;  ///< Of those vectors: (vector, lag).
};

}  // namespace freqtrack::detail
