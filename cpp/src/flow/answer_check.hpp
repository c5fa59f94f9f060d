// Do no harm: the answer is held against the data around each cell, whatever the priors made of
// them. Where those data prefer another fold, or a tear is near, the fold is in doubt. Where their
// own best frequency lies off the answer, the variance grows by as much.
#pragma once

#include "flow/flow_patches.hpp"
#include "samples/frame.hpp"
#include "tissue/cell_rows.hpp"

namespace freqtrack::detail {

struct Answer {
  const FlowChain& chain;
  const CellLayout& layout;
  const std::vector<Steps>& steps;
};

/// Raises the cells' variance and doubt. It overwrites both sets of rows, which need four each.
void check_answer(const Answer& answer, Frame& cells, std::vector<float>& doubt, CellRows& rows,
                  CellRows& scratch, Team& team);

}  // namespace freqtrack::detail
