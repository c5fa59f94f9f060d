// Sums over the cells around each cell. Both kinds work in place, on every row, with zeros beyond
// the frame. A mean is the ratio of two such sums.
#pragma once

#include "simd/instruction_set.hpp"
#include "support/team.hpp"
#include "tissue/cell_rows.hpp"

namespace freqtrack::detail {

/// Over a Gaussian window of a few independent samples. It ends abruptly, so a bright wall does not
/// reach far into a lumen. `scratch` has at least as many rows. Returns the sum of the
/// window's weights, whose greatest is one.
FREQTRACK_DECLARE_KERNEL(float pool_near(const CellLayout& layout, CellRows& rows,
                                         CellRows& scratch, Team& team))

/// With weights that fall by a factor of e in `reach` independent samples, and never end.
FREQTRACK_DECLARE_KERNEL(void pool_wide(const CellLayout& layout, double reach, CellRows& rows,
                                        Team& team))

}  // namespace freqtrack::detail
