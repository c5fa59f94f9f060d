// The priors of a field's chain, from those that were fitted along lines.
#pragma once

#include "samples/frame.hpp"

namespace freqtrack::detail {

/// For an adaptive model, this gives the folds and the start of the smoothing.
FieldModel field_model(const Model& given, const FrameShape& shape, Index pulses);

}  // namespace freqtrack::detail
