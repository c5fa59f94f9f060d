// The outline of the echoes in a frame: an Ising prior on each gate's odds, which charges for the
// length of the border and so favours neither lines nor gates.
#pragma once

#include <vector>

#include "samples/frame.hpp"
#include "support/pool.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// From each gate's `own` odds for an echo, finds those that all the gates give it. Returns the
/// odds under a tighter coupling, by which one gate's luck counts for less.
/// `oversampling` is along the gates and across the lines.
/// `usual` are the log odds that the frame's echoes give; zero takes them for faint.
Scratch<float> pool_odds(const FrameShape& shape, std::array<double, 2> oversampling,
                         const std::vector<float>& own, float usual, std::vector<float>& odds,
                         Team& team);

}  // namespace freqtrack::detail
