// Whether an axis behaves as depth does: an echo whose phase advances moves to lower gates.
#pragma once

#include <array>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// For the gates and then the lines of the first frame: by how many standard errors the speckle
/// moves down that axis with the phase. `flow` is its tracked frequency, NaN where there is none.
std::array<double, 2> motion_with_phase(const IqView& iq, const double* flow);

}  // namespace freqtrack::detail
