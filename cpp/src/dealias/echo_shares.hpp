// Which of a sheet's measured gates hold an echo: from how far each agrees with its neighbours, and
// from its SNR, SQI and width.
#pragma once

#include <vector>

#include "dealias/phasors.hpp"

namespace freqtrack::detail {

/// Each gate's probability of an echo; zero if it is not measured.
std::vector<float> find_echo_shares(const Scan& scan, const Sheet& sheet, const Phasors& phasors,
                                    Team& team);

}  // namespace freqtrack::detail
