// The echo and the priors of greatest likelihood, against one background.
#pragma once

#include "freqtrack/fit.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// `known` holds the background and its noise power. `across` also fits a prior across the lines.
Fit fit_against(const IqView& iq, const Echo& known, const FitRequest& request,
                const Options& options, bool across, Team& team);

}  // namespace freqtrack::detail
