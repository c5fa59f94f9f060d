// From log-likelihoods to weights that a chain can multiply without underflow.
#pragma once

#include "echo/echo_law.hpp"
#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// Turns a padded row of log-likelihoods into a chain's weights, and returns their log scale.
template <class T>
FREQTRACK_INLINE T exponentiate_row(T* row, const StateGrid& grid) {
  const Vec<T> top = across_row<Max>(row, grid.stride());
  for (Index p = 0; p < grid.stride(); p += kLanes<T>) {
    store(row + p, max(exp(load(row + p) - top), splat(kWeightFloor<T>)));
  }
  for (Index p = grid.states; p < grid.stride(); ++p) row[p] = 0;
  return top[0];
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
