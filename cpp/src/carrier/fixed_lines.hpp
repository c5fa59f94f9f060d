// The lines that are always in one place: a station's carrier, hum, a birdie, an offset.
#pragma once

#include "carrier/block_trial.hpp"

namespace freqtrack::detail {

/// Adds those that the trials' floors hold and that are not among `lines` already.
void add_fixed_lines(std::vector<BlockTrial> trials, const std::optional<Band>& band, bool real,
                     std::vector<SpectralLine>& lines);

/// Gives such a line a path, and unless `length` is given, the shortest block that shows it plainly
/// and apart from the others.
void follow_fixed(SpectralLine& line, const std::vector<SpectralLine>& all, Index length,
                  const std::optional<Band>& band, Spectrogram& spectrogram, RidgeChain& chain);

}  // namespace freqtrack::detail
