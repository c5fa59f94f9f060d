// A first estimate of the clutter's frequency, width and power, from the survey's spectra.
#pragma once

#include <vector>

#include "background/survey.hpp"
#include "background/tiles.hpp"
#include "freqtrack/model.hpp"

namespace freqtrack::detail {

/// Whether the tiles may hold clutter beside another echo. If so, it sets the clutter's fields.
bool find_clutter(const std::vector<Tile>& tiles, bool field, Survey& survey);

}  // namespace freqtrack::detail
