// Between a frame's gates and its cells.
#pragma once

#include "samples/frame.hpp"
#include "support/pool.hpp"
#include "tissue/tissue.hpp"

namespace freqtrack::detail {

/// Each cell's middle gate's frequency, relative to the tissue's.
Scratch<double> to_cells(const Tissue& tissue, const double* frequency);

struct CellResults {
  const Tissue& tissue;
  const Frame& cells;
  const float* doubt;
};

/// Bilinear, among the cells that flow in the nearest one's fold. A gate without flow gets the
/// tissue's frequency. `doubt` is optional.
void to_gates(const CellResults& results, Frame& frame, double* doubt, Team& team);

}  // namespace freqtrack::detail
