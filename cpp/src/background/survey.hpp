// What a survey of the data suggests that its background is. The fit then tests it.
#pragma once

#include "freqtrack/fit.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

struct Survey {
  Background background;
  double noise_power = 0;  ///< At the first gate; 0 if the data were too few to tell.
  Misfit misfit = Misfit::none;
  bool notched = false;     ///< A wall filter of any kind has emptied a constant. For fields only.
  bool at_rest = false;     ///< The clutter has one low frequency throughout.
  bool widespread = false;  ///< It outweighs all else in much of the input.

  /// With this background, for a fit to start from.
  [[nodiscard]] Echo as_echo() const;
};

/// In a `field`, tissue may be faster.
Survey survey_background(const IqView& iq, bool field, Team& team);

}  // namespace freqtrack::detail
