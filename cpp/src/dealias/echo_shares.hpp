// Which of a sheet's measured gates hold an echo: from how far each agrees with its neighbours, and
// from its SNR, SQI and width.
#pragma once

#include "dealias/phasors.hpp"
#include "dealias/sheet.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Sets all the phasors' rows. Returns the sums that it made on the way.
CellSums<StepSums::kCount> find_echo_shares(const Scan& scan, const Sheet& sheet, Phasors& phasors,
                                            Team& team);

}  // namespace freqtrack::detail
