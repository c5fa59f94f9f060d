// The whole fit: a survey of the background, then maximum likelihood along each axis.
#pragma once

#include "freqtrack/fit.hpp"

namespace freqtrack::detail {

/// With `across`, the prior across lines is fitted too.
Fit fit_model(const IqView& iq, const FitRequest& request, const Options& options, bool across);

}  // namespace freqtrack::detail
