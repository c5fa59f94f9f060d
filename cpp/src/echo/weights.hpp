// From log-likelihoods to weights that a chain can multiply without underflow.
#pragma once

#include "echo/echo_law.hpp"
#include "simd/elementary.hpp"
#include "simd/tiles.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// Turns up to a vector of gates' log-likelihoods into a chain's weights, and returns their log
/// scales.
template <class T>
Vec<T> exponentiate_rows(T* rows, Index gates, const StateGrid& grid) {
  const Index stride = grid.stride();
  Tile<T> tops;
  Tile<T> tile;
  load_tile(rows, stride, gates, tops);
  for (Index p = kTile<T>; p < stride; p += kTile<T>) {
    load_tile(rows + p, stride, gates, tile);
    for (Index i = 0; i < kTile<T>; ++i) tops[i] = max(tops[i], tile[i]);
  }
  const Vec<T> log_scale = across_each<Max>(tops);
  spread_over_rows<T>(log_scale, tops);
  for (Index p = 0; p < stride; p += kTile<T>) {
    load_tile(rows + p, stride, gates, tile);
    for (Index i = 0; i < kTile<T>; ++i)
      tile[i] = max(exp(tile[i] - tops[i]), splat(kWeightFloor<T>));
    store_tile(tile, stride, gates, rows + p);
  }
  for (Index t = 0; t < std::min(gates, kLanes<T>) && grid.states < stride; ++t)
    std::fill(rows + t * stride + grid.states, rows + (t + 1) * stride, T{0});
  return log_scale;
}

/// Writes a tile of log-likelihoods, a vector for each state from `state` on.
template <class T>
FREQTRACK_INLINE void store_log_columns(Tile<T>& columns, Index state, const StateGrid& grid,
                                        Index gates, T* rows) {
  for (Index i = 0; i < kTile<T>; ++i) {
    if (state + i >= grid.states) columns[i] = splat(T(kImpossible));
  }
  store_columns(columns, grid.stride(), gates, rows + state);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
