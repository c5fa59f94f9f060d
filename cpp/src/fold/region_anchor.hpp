// The plain anchors (first, center, edge, a reference) for each region of a frame.
#pragma once

#include "detect/regions.hpp"
#include "fold/anchor.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {

/// This frame's anchor. Its reference is copied to `room`, since the caller's may be the output.
Anchor frame_anchor(const Anchor& given, const Echo& echo, const Frame& frame,
                    Scratch<double>& room);

/// Shifts each region by whole cycles, unless the anchor is one that `FieldFolds` applies.
/// Returns the gates whose fold is then taken as known.
Scratch<Index> anchor_regions(const Regions& regions, const Anchor& anchor, const Frame& frame);

}  // namespace freqtrack::detail
