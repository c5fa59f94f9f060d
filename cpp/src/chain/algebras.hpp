// How a chain extends a path by a step, and combines paths: over all of them, or for the best.
#pragma once

#include "model/state_grid.hpp"
#include "simd/lanes.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

struct SumProduct : Add {
  static constexpr double kNothing = 0;
  template <class V>
  static FREQTRACK_INLINE V extend(V path, V step) {
    return path * step;
  }
};

struct MaxPlus : Max {
  static constexpr double kNothing = kImpossible;
  template <class V>
  static FREQTRACK_INLINE V extend(V path, V step) {
    return path + step;
  }
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
