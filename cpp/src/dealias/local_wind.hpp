// A sheet through the field's stages: the law, the chain where it is rough, and unwrapping.
#pragma once

#include <vector>

#include "dealias/sheet.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// The arrays have an element for each gate of the sheet.
struct LocalWind {
  std::vector<float> cycles;    ///< Of the sheet's period: continuous, but in any fold.
  std::vector<float> variance;  ///< Of those.
  std::vector<float> echo;      ///< As `VelocityLaw::echo`.
};

LocalWind find_local_wind(const Scan& scan, const Sheet& sheet, Team& team);

}  // namespace freqtrack::detail
