// The spectrum close to a track. The samples are turned back by the track's phase, so that a line
// which follows it stands still at zero, however fast it sweeps.
#pragma once

#include <complex>
#include <vector>

#include "carrier/curve.hpp"
#include "spectrogram/recording.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

inline constexpr Index kShortestZoom = 16;

/// What one window holds. Powers are densities, as in a spectrogram, and offsets are in bins.
struct Zoom {
  double frequency = 0;  ///< The track's, in the middle of the window.
  double phase = 0;      ///< Likewise, unwrapped.
  std::complex<float> on_track;
  float peak = 0;  ///< The highest power near the track.
  float offset = 0;
  float beside = 0;  ///< The typical power well off the track.
  /// Over the `kZoomBins` about the track: the mean power, and the mean squared offset under it.
  float mean = 0;
  float spread = 0;
};

inline constexpr double kZoomBins = 6.5;

std::vector<Zoom> zoom_along(const Recording& recording, const TrackCurve& curve, WindowGrid grid,
                             Team& team);

}  // namespace freqtrack::detail
