// A vessel's peak, mean and area.
#pragma once

#include "freqtrack/vessels.hpp"

namespace freqtrack::detail {

std::vector<VesselReading> read_vessels(const FlowView& flow);

}  // namespace freqtrack::detail
