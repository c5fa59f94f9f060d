// A sheet's velocities as points on a circle, where a fold makes no difference, and the steps
// between neighbours on it. The kernels take one row of cells at a time.
#pragma once

#include <vector>

#include "dealias/cell_grid.hpp"
#include "simd/instruction_set.hpp"
#include "support/padded_rows.hpp"

namespace freqtrack::detail {

struct Phasors {
  enum Row : std::uint8_t {
    real,  ///< This and the next are zero where a gate is not measured.
    imaginary,
    cycles,     ///< In the gate's own ray's period.
    log_odds,   ///< Of an echo, by the steps to its neighbours.
    agreement,  ///< The mean cosine of those steps; NaN if there are none.
    quality,    ///< The log odds that its SNR, SQI and width add.
    echo,       ///< Its probability, which is zero only where it is not measured.
    kRows
  };

  Phasors(const FrameShape& shape, const std::vector<Index>& reach)
      : shape(shape),
        reach(reach),
        cells(shape),
        rows(shape.lines + 1, shape.gates, kRows),
        beside(shape.lines) {}

  FrameShape shape;
  const std::vector<Index>& reach;
  CellGrid cells;
  PaddedRows rows;
  /// The lines of the same PRF, from one before to two on. One that is missing is a last, empty
  /// one.
  std::vector<std::array<Index, 4>> beside;
};

/// Sums over each cell's gates.
template <std::size_t Count>
using CellSums = std::array<std::vector<float>, Count>;

template <std::size_t Count>
CellSums<Count> zero_sums(const CellGrid& cells) {
  CellSums<Count> sums;
  sums.fill(std::vector<float>(cells.shape.size()));
  return sums;
}

/// What `compare_neighbours` sums. A step is long from a fifth of a period.
struct StepSums {
  enum : std::uint8_t { real, imaginary, measured, log_odds, long_steps, kCount };
};

/// What `compare_echoes` sums: for each kind of difference its cosines, and then their number.
struct EchoSums {
  enum : std::uint8_t { first = 0, second = 2, kCount = 4 };
};

/// Over the echoes that have both: the cosines of the steps to the next gate and to the one after
/// it, and their number.
using LagSums = std::array<double, 3>;

/// Sets the first two rows from the third. The first must be one where a gate is measured.
FREQTRACK_DECLARE_KERNEL(void place_on_circle(Index row, Phasors& phasors))

/// Sets the next two.
FREQTRACK_DECLARE_KERNEL(void compare_neighbours(Index row, Phasors& phasors,
                                                 CellSums<StepSums::kCount>& sums))

/// Sets the last. `around` has each cell's log odds.
FREQTRACK_DECLARE_KERNEL(void weigh_echoes(Index row, const std::vector<float>& around,
                                           Phasors& phasors))

/// Returns the sums along the gates, and across the lines.
FREQTRACK_DECLARE_KERNEL(std::array<LagSums, 2> compare_echoes(Index row, const Phasors& phasors,
                                                               CellSums<EchoSums::kCount>& sums))

}  // namespace freqtrack::detail
