// How strongly a bin of a periodogram speaks for a line.
#pragma once

#include <cstdint>
#include <cstring>

#include "freqtrack/iq_view.hpp"
#include "simd/instruction_set.hpp"

namespace freqtrack::detail {

/// Within 0.005, for a positive x. The exponent gives the octave, and a parabola the rest; loops
/// over it compile to vectors.
inline float rough_log(float x) {
  std::uint32_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  const auto octaves = static_cast<float>(static_cast<std::int32_t>(bits)) * 0x1p-23F - 127;
  const float rest = static_cast<float>(static_cast<std::int32_t>(bits & 0x7FFFFFU)) * 0x1p-23F;
  return 0.693147F * octaves + 0.24F * rest * (1 - rest);
}

/// The log-likelihood ratio of a line against noise, in a bin that is `height` times the floor.
/// The floor is known as if from eight looks, so that no one bin decides. In noise the ratio's mean
/// is just under one.
inline float line_score(float height) { return 8 * rough_log(1 + height / 8) - 1.6F; }

/// Turns heights into their scores, in place.
FREQTRACK_DECLARE_KERNEL(void line_scores(float* heights, Index count))

}  // namespace freqtrack::detail
