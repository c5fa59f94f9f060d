// What a survey of the data suggests that its background is. The fit then tests it.
#pragma once

#include "freqtrack/fit.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

struct Survey {
  Background background;
  double noise_power = 0;  ///< At the first gate; 0 if the data were too few to tell.
  Misfit misfit = Misfit::none;
};

Survey survey_background(const IqView& iq, Team& team);

}  // namespace freqtrack::detail
