// Which lines a recording holds, each at the length of block that shows it best.
#pragma once

#include "carrier/block_trial.hpp"

namespace freqtrack::detail {

/// Those that move or come and go, `count` and a few more, and then those that are always there.
/// With a `length` of zero, every length is tried.
std::vector<SpectralLine> survey_lines(Index length, int count, const std::optional<Band>& band,
                                       Spectrogram& spectrogram, RidgeChain& chain);

}  // namespace freqtrack::detail
