// Between a table, which has a padded row for each gate, and vectors, which have a lane for each.
//
// A tile is a few columns of as many rows as a vector has lanes. As it is loaded, vector i holds
// row i; one that is wider than the rows' padding holds row i + kTile too. Once it is transposed,
// vector i holds column i.
#pragma once

#include <algorithm>

#include "simd/lanes.hpp"
#include "support/buffer.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T>
inline constexpr Index kTile = std::min(kLanes<T>, kRowPadding);

template <class T>
using Tile = Vec<T>[kTile<T>];

/// One row of a tile.
template <class T>
using TileRow = Vec<T, kTile<T>>;

/// `row_of(lane)` gives a `TileRow`.
template <class T, class RowOf>
FREQTRACK_INLINE void fill_tile(Tile<T>& tile, const RowOf& row_of) {
#pragma GCC unroll 8
  for (Index i = 0; i < kTile<T>; ++i) {
    if constexpr (kTile<T> == kLanes<T>) {
      tile[i] = row_of(i);
    } else {
      tile[i] = join<T>(row_of(i), row_of(i + kTile<T>));
    }
  }
}

/// If there are too few rows, the last stands for the rest.
template <class T>
FREQTRACK_INLINE void load_tile(const T* first, Index stride, Index rows, Tile<T>& tile) {
  if (rows >= kLanes<T>) {
    return fill_tile<T>(tile, [&](Index i) { return load_as<TileRow<T>>(first + i * stride); });
  }
  fill_tile<T>(
      tile, [&](Index i) { return load_as<TileRow<T>>(first + std::min(i, rows - 1) * stride); });
}

template <class T>
FREQTRACK_INLINE void store_row(const Tile<T>& tile, Index i, T* row) {
  if constexpr (kTile<T> == kLanes<T>) {
    store(row, tile[i]);
  } else if (i < kTile<T>) {
    store_half<false>(row, tile[i]);
  } else {
    store_half<true>(row, tile[i - kTile<T>]);
  }
}

template <class T>
FREQTRACK_INLINE void store_tile(const Tile<T>& tile, Index stride, Index rows, T* first) {
  if (rows >= kLanes<T>) {
#pragma GCC unroll 16
    for (Index i = 0; i < kLanes<T>; ++i) store_row(tile, i, first + i * stride);
    return;
  }
#pragma GCC unroll 16
  for (Index i = 0; i + 1 < kLanes<T>; ++i) {
    if (i < rows) store_row(tile, i, first + i * stride);
  }
}

/// Fills each row with its own lane's value.
template <class T>
FREQTRACK_INLINE void spread_over_rows(Vec<T> by_row, Tile<T>& tile) {
  for (Vec<T>& column : tile) column = by_row;
  transpose(tile);
}

template <class T>
FREQTRACK_INLINE void load_columns(const T* first, Index stride, Index rows, Tile<T>& columns) {
  load_tile(first, stride, rows, columns);
  transpose(columns);
}

/// It overwrites the columns.
template <class T>
FREQTRACK_INLINE void store_columns(Tile<T>& columns, Index stride, Index rows, T* first) {
  transpose(columns);
  store_tile(columns, stride, rows, first);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
