// From beamformed real RF to I/Q.
#pragma once

#include <complex>

#include "freqtrack/export.h"
#include "freqtrack/iq_view.hpp"
#include "freqtrack/options.hpp"
#include "freqtrack/signal.hpp"

namespace freqtrack {

/// Real samples shaped (lines, samples, pulses), which stay in the caller's memory.
struct RfView {
  const void* data = nullptr;
  SignalType type = SignalType::float32;  ///< Or float64, or int16.
  Index lines = 0;
  Index samples = 0;  ///< In depth.
  Index pulses = 0;
  double sample_rate = 0;  ///< In the unit of the centre frequency. It may be under twice that.
  double center_frequency = 0;
  /// In bytes, of any sign. A stride of 0 is that of a contiguous array.
  Index line_stride = 0;
  Index sample_stride = 0;
  Index pulse_stride = 0;
};

/// Gate g lies at sample g * step. There are at least two gates to a wavelength, if the RF has two.
struct RfGates {
  Index gates = 0;
  Index step = 0;
  double gates_per_wavelength = 0;
};

/// What `demodulate` will write. It does not read the samples.
FREQTRACK_API RfGates rf_gates(const RfView& rf);

/// Writes (lines, gates, pulses) samples, whose phase advances as the echo approaches. A carrier of
/// amplitude A gives a modulus of A. Of the options it uses `threads` and `interrupted`.
FREQTRACK_API RfGates demodulate(const RfView& rf, std::complex<float>* iq,
                                 const Options& options = {});

}  // namespace freqtrack
