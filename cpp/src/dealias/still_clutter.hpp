// Fields of ground clutter: scattered gates that all stand still. They say nothing of the wind.
#pragma once

#include <cstdint>
#include <vector>

#include "freqtrack/dealias.hpp"

namespace freqtrack::detail {

/// The scan's `valid`, less those gates. It is empty if there are none.
std::vector<std::uint8_t> without_still_clutter(const Scan& scan);

}  // namespace freqtrack::detail
