// Clutter hides slow flow, so an outline may reach into the tissue, and a smooth track runs on
// there at its last slope. Neither a vessel's fold nor its picture may rest on that.
#pragma once

#include <cstdint>

#include "detect/regions.hpp"
#include "samples/frame.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {

/// For each gate near an echo, the nearest one whose own data show flow. It is the gate itself if
/// none is near. Empty if the model has no clutter.
Scratch<std::int32_t> find_witnesses(const Frame& frame, const Regions& regions);

/// Gives tissue its own frequency where no flow is near, or none is hidden in it. Beside a vessel,
/// it holds the track between that and the witness's.
void show_tissue(const Echo& echo, const Scratch<std::int32_t>& witnesses, Frame& frame);

}  // namespace freqtrack::detail
