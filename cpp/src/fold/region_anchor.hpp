// The plain anchors (first, center, edge, a reference) for each region of a frame.
#pragma once

#include "detect/regions.hpp"
#include "fold/anchor.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {

/// Shifts each region by whole cycles, unless the anchor is one that `FieldFolds` applies.
/// Returns the gates whose fold is then taken as known.
Scratch<Index> anchor_regions(const Regions& regions, const Anchor& anchor, const Frame& frame);

}  // namespace freqtrack::detail
