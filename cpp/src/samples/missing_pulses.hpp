// Samples that are missing from a gate, and gates that hold a fill value.
#pragma once

#include "support/complex_sums.hpp"

namespace freqtrack::detail {

struct GateRun;

/// Replaces the samples that are not finite by those that the others predict best. Returns the
/// weight that is left to the gate's likelihood; 0, with the gate all zeros, if too few are left.
double fill_missing_pulses(Complex* pulses, Index count);

/// Whether a gate whose samples are all the same holds a fill value, and not a still echo.
bool is_fill_value(const GateRun& run, Index gate);

}  // namespace freqtrack::detail
