// The two halves of the pulse's band, for a vector of cells.
#pragma once

#include "flow/flow_levels.hpp"
#include "simd/waves.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// The upper half's correlations from lag one, and then the lower's.
FREQTRACK_INLINE void correlate_halves(Residue& residue, std::complex<float> b, Index line, Index t,
                                       int worker, Index lags,
                                       Waves (&correlations)[2][Residue::kMostLags]) {
  const Index pulses = residue.waves.count() / 2;
  const auto upper = waves_at(residue.scratch, worker, 0);
  const WaveRows<float> halves[2] = {upper,
                                     {upper.first + 2 * pulses * upper.stride, upper.stride}};
  const Waves behind = splat_wave(b);
  for (Index n = 0; n < pulses; ++n) {
    const Waves own = waves_at(residue.waves, line, t)[n];
    const Waves slope = waves_at(residue.waves, line, t + 1)[n] * conj(behind) -
                        waves_at(residue.waves, line, t - 1)[n] * behind;
    halves[0].set(n, {own.real + slope.imag, own.imag - slope.real});
    halves[1].set(n, {own.real - slope.imag, own.imag + slope.real});
  }
  for (Index h = 0; h < 2; ++h) {
    const Reals inverse = 1 / (lag_product(halves[h], halves[h], pulses, 0).real + 1e-20F);
    for (Index l = 0; l < lags; ++l)
      correlations[h][l] = lag_product(halves[h], halves[h], pulses, l + 1) * inverse;
  }
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
