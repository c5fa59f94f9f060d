// A first, folded track from lag one alone, for a line whose echo is clear throughout.
#pragma once

#include <algorithm>
#include <utility>

#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// Averages the gates' phasors under the window [1, 2, 2, 2, 1], and gives their angles in the
/// padded `frequency`. `phasor_of(first)` gives a vector of them, of modulus one or zero. It stops,
/// with false, where they disagree.
template <class T, class PhasorOf>
FREQTRACK_INLINE bool sketch_track(Index gates, const PhasorOf& phasor_of, double* frequency) {
  using V = Vec<T>;
  constexpr Index kW = kLanes<T>;
  constexpr T kLeastSum = 3.5;  // Of eight, or of five at a line's end.
  // The vectors before, at and after the present one.
  T cosine[3 * kW] = {};
  T sine[3 * kW] = {};
  const auto shift_in = [&](Index first) {
    const Phasor<V> next = first < gates ? phasor_of(first) : Phasor<V>{};
    for (const auto& [row, own] : {std::pair(cosine, next.cosine), std::pair(sine, next.sine)}) {
      store(row, load(row + kW));
      store(row + kW, load(row + 2 * kW));
      store(row + 2 * kW, own);
    }
  };
  const auto windowed = [&](const T* at) {
    return 2 * (load(at - 1) + load(at) + load(at + 1)) + load(at - 2) + load(at + 2);
  };
  shift_in(0);
  for (Index first = 0; first < gates; first += kW) {
    shift_in(first + kW);
    const V x = windowed(cosine + kW);
    const V y = windowed(sine + kW);
    const auto inside = lane_numbers<T>() < static_cast<T>(std::min(gates - first, kW));
    const V least = splat(kLeastSum * kLeastSum);
    if (across_lanes<Min>(inside ? x * x + y * y : least)[0] < least[0]) return false;
    store_converted(frequency + first, angle(x, y));
  }
  return true;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
