// Goodness of fit: signs in the spectra of what the model leaves out.
#pragma once

#include <vector>

#include "background/tiles.hpp"
#include "freqtrack/fit.hpp"

namespace freqtrack::detail {

/// What the tiles' spectra show that one echo and this background cannot explain.
Misfit find_misfit(const std::vector<Tile>& tiles, const Background& background);

}  // namespace freqtrack::detail
