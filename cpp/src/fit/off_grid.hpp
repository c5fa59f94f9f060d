// Demodulation of a sample by its own track: y[n] exp(-2j pi frequency n).
#pragma once

#include "fit/sample.hpp"
#include "freqtrack/model.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// The sample with its track under this model turned to zero frequency.
///
/// A grid coarser than the likelihood's peak passes its own rounding off as width or noise. An echo
/// law that is fitted to this sample, on a state at zero, is free of that.
template <class T>
Sample without_track(Sample sample, const Model& model, Team& team);

}  // namespace freqtrack::detail
