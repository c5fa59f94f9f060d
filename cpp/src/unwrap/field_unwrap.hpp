// Unwrapping in two dimensions, in the L1 norm.
#pragma once

#include "samples/frame.hpp"

namespace freqtrack::detail {

/// Adds to each gate the whole cycles that minimize the sum of absolute steps between neighbours,
/// each weighted by its confidence. The minimum is exact: a minimum-cost flow.
void unwrap_field(Frame& frame, const FieldModel& model);

}  // namespace freqtrack::detail
