// Whether another axis of the input looks more like pulses.
#pragma once

#include "freqtrack/iq_view.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// As `Fit::likelier_pulse_axis`.
int find_likelier_pulse_axis(const IqView& iq, Team& team);

}  // namespace freqtrack::detail
