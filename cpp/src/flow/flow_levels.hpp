// What the residue shows around each cell, and the two halves of the pulse's band.
#pragma once

#include "tissue/tissue.hpp"

namespace freqtrack::detail {

/// With x the residue along the gates, the halves are x[t] -+ j (conj(b) x[t + 1] - b x[t - 1]).
/// `b` undoes the speckle's carrier, and scales its slope to the power of x itself.
struct FlowLevels {
  enum Row : std::uint8_t {
    power,
    coverage,
    lag_real,
    lag_imaginary,
    split_real,
    split_imaginary,
    kRows
  };

  explicit FlowLevels(const CellLayout& layout)
      : near(layout, kRows), wide(layout, 2), scratch(layout, kRows) {}

  /// The flow's correlation at lag one, which noise does not lower.
  [[nodiscard]] std::complex<float> lag_one(Index line, Index t) const {
    return {near.row(line, lag_real)[t], near.row(line, lag_imaginary)[t]};
  }

  /// The upper half's correlation at lag one, times the conjugate of the lower's.
  [[nodiscard]] std::complex<float> split(Index line, Index t) const {
    return {near.row(line, split_real)[t], near.row(line, split_imaginary)[t]};
  }

  CellRows near;  ///< The power is the flow's, over the noise.
  CellRows wide;  ///< The first two rows, from farther around, and not yet divided.
  CellRows scratch;
  float usual_power = 0;  ///< The frame's, weighted by itself.
  std::complex<float> b;
};

FREQTRACK_DECLARE_KERNEL(void measure_flow(const CellLayout& layout, Residue& residue,
                                           FlowLevels& levels, Team& team))

}  // namespace freqtrack::detail
