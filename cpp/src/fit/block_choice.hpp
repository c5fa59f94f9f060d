// The block length under which a signal is likeliest as one tone a block. A block of B samples
// gives
//   mean over frequency of (1 - c * periodogram / energy)^-B / (1 + B s),  c = B s / (1 + B s)
// times the density of noise. Long blocks pay for fewer amplitudes and frequencies, until the
// frequency moves within them.
#pragma once

#include <optional>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

inline constexpr Index kUsualSignalBlock = 8;

Index likeliest_block(const IqView& signal);

/// The same, or none where no block shows a tone clearly. There must be samples.
std::optional<Index> clear_block(const IqView& signal);

}  // namespace freqtrack::detail
