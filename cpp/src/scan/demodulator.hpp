// Mixes RF down by its carrier, keeps the band around it, and decimates.
#pragma once

#include "freqtrack/demodulate.hpp"

namespace freqtrack::detail {

/// How far the carrier lies from 0 or from half the sample rate, in cycles per sample. Beyond that
/// its band meets its own mirror image.
double room_around(double carrier);

/// The view's strides are settled.
void mix_down(const RfView& rf, const RfGates& layout, const Options& options,
              std::complex<float>* iq);

}  // namespace freqtrack::detail
