// Several echoes in the same gates, and the length of a long signal's blocks.
#pragma once

#include <complex>

#include "freqtrack/export.h"
#include "freqtrack/iq_view.hpp"
#include "freqtrack/options.hpp"

namespace freqtrack {

inline constexpr int kMaxComponents = 4;

/// Writes `count` copies of the samples, each with one echo left in it, the strongest first. Each
/// is then fitted and tracked as any other input. An echo keeps its place through a crossing.
/// `parts` is (count, frames, lines, gates, pulses). Of the options it uses `clutter`, `threads`
/// and `interrupted`. It needs two pulses for each echo.
FREQTRACK_API void separate(const IqView& iq, int count, const Options& options,
                            std::complex<float>* parts);
FREQTRACK_API void separate(const IqView& iq, int count, const Options& options,
                            std::complex<double>* parts);

/// The number of samples a block under which a long signal is likeliest. The view has one gate for
/// each sample, and one pulse.
FREQTRACK_API Index choose_block(const IqView& signal);

}  // namespace freqtrack
