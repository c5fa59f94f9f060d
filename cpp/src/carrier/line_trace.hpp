// From a ridge to a track: its frequency is read along it and smoothed, and then its phase too,
// if that can be foretold from one window to the next.
#pragma once

#include <optional>
#include <vector>

#include "carrier/sighting.hpp"
#include "freqtrack/fit.hpp"

namespace freqtrack::detail {

struct LineTrace {
  TrackCurve curve;
  Sighting sighting;
  Model model;
  double doubt = 1;            ///< Multiplies the curve's variance,
  double fading_variance = 0;  ///< and this is added to it.
  /// Each gap across which the fold is in doubt: the sample after it, and the chance of a slip.
  std::vector<std::pair<double, double>> slips;
};

/// Empty if the line is not there after all. A prior is between blocks `hop` samples apart.
std::optional<LineTrace> trace_line(const Recording& recording, const SpectralLine& line,
                                    const FoundLines& all, const FitRequest& request, Index hop,
                                    Team& team);

}  // namespace freqtrack::detail
