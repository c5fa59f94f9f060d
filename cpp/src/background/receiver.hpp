// The receiver's part of the background, which is undone sample by sample:
//   levelled = (sample - offset) / sqrt(gain at the gate's depth)
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include "model/parts.hpp"
#include "samples/gate_run.hpp"
#include "support/complex_sums.hpp"

namespace freqtrack::detail {

inline constexpr double kNepersPerDecibel = 0.23025850929940458;

class Receiver {
 public:
  explicit Receiver(const Echo& echo) : Receiver(background_of(echo)) {}

  explicit Receiver(const std::optional<Background>& background) {
    if (!background) return;
    offset_ = background->offset;
    knots_ = static_cast<Index>(background->noise_gain.size());
    std::copy_n(background->noise_gain.begin(), knots_, decibels_.begin());
    if (knots_ > 1) knots_a_gate_ = static_cast<double>(knots_ - 1) / background->last_gate;
  }

  [[nodiscard]] bool is_ideal() const { return offset_ == 0.0 && knots_ == 0; }
  [[nodiscard]] std::complex<double> offset() const { return offset_; }

  /// As a factor on amplitudes.
  [[nodiscard]] double inverse_gain(Index depth) const {
    return knots_ == 0 ? 1 : std::exp(-log_gain(depth));
  }

  /// Of amplitudes. Beyond the last knot the gain stays as it is there.
  [[nodiscard]] double log_gain(Index depth) const {
    if (knots_ == 0) return 0;
    const double place =
        std::min(static_cast<double>(depth) * knots_a_gate_, static_cast<double>(knots_ - 1));
    const auto knot = static_cast<Index>(place);
    const double rise = decibels_[knot + 1] - decibels_[knot];
    const double decibels = decibels_[knot] + (place - static_cast<double>(knot)) * rise;
    return kNepersPerDecibel / 2 * decibels;
  }

  /// As `read_gate`, but levelled.
  GateReading read(const GateRun& run, Index gate, Complex* pulses) const {
    GateReading reading = read_gate(run, gate, pulses);
    if (is_ideal() || reading.energy == 0) return reading;
    const double scale = inverse_gain(run.depth_of(gate));
    for (Index n = 0; n < run.pulses; ++n) {
      if (run.present_pulses == 0 || pulses[n] != 0.0) pulses[n] = (pulses[n] - offset_) * scale;
    }
    reading.energy = energy_of(pulses, run.pulses);
    if (reading.energy > 1e-290 && reading.energy < 1e290) return reading;
    std::fill_n(pulses, run.pulses, 0.0);
    return {};
  }

 private:
  std::complex<double> offset_ = 0;
  Index knots_ = 0;
  double knots_a_gate_ = 0;
  std::array<double, kMaxGainKnots + 1> decibels_{};
};

}  // namespace freqtrack::detail
