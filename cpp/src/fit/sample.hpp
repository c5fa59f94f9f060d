#pragma once

#include <complex>
#include <cstdint>
#include <vector>

#include "support/gate_run.hpp"

namespace freqtrack::detail {

enum class Axis : std::uint8_t { gates, lines };

/// Segments of the data, copied with their clutter removed. Invalid gates are zero.
/// Any leading part of the segments is spread evenly over the data too.
struct Sample {
  struct Segment {
    Index first;  ///< Among the sample's gates.
    Index gates;
    Index valid_gates;
  };

  Index pulses = 0;
  Index dimension = 0;   ///< What the clutter leaves of the pulses.
  Index step = 1;        ///< Gates of the data between two of a segment.
  bool complete = true;  ///< A greater budget would add nothing.
  std::vector<Segment> segments;
  std::vector<std::complex<double>> samples;  ///< (gates, pulses)
  std::vector<double> power;                  ///< (gates), a dimension; zero where invalid.

  [[nodiscard]] GateRun run(const Segment& segment) const {
    return line_of(view(&samples[segment.first * pulses], 1, segment.gates, pulses), 0);
  }
  [[nodiscard]] Index valid_gates() const;
  [[nodiscard]] double mean_power() const;
  /// Over the valid gates, of which there must be one.
  [[nodiscard]] double power_quantile(double share) const;

  /// Invalidates gates so far above the rest that they alone would set a mean power.
  void drop_spikes();
  /// Keeps the leading segments that reach this many valid gates.
  void truncate(Index budget);
};

/// About `budget` valid gates, `step` apart along the axis. Data that small is taken whole.
Sample draw_sample(const IqView& iq, Axis axis, int clutter, Index step, Index budget);

double quantile(std::vector<double> values, double share);

}  // namespace freqtrack::detail
