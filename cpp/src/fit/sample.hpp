// The deterministic sample of gates on which a fit is made.
#pragma once

#include <complex>
#include <cstdint>
#include <vector>

#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"
#include "samples/gate_run.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {

enum class Axis : std::uint8_t { gates, lines };

/// What a fit draws from.
struct Source {
  IqView iq;
  Echo echo;  ///< For its background and its noise power.
  int degree = kNoClutter;
  const LocalClutter* clutter = nullptr;  ///< One for each gate, if the echo has a covariance.
  bool background_measured = false;       ///< In gates that hold nothing else.
};

/// Segments of the data, levelled and cleaned of clutter. Invalid gates are zero.
/// Any leading part of the segments is spread evenly over the data too.
struct Sample {
  struct Segment {
    Index first;  ///< Among the sample's gates.
    Index gates;
    Index valid_gates;
  };

  Index pulses = 0;
  Index present_pulses = 0;  ///< As in `IqView`.
  Index dimension = 0;       ///< What the clutter leaves of the pulses.
  Index step = 1;            ///< Gates of the data between two of a segment.
  bool complete = true;      ///< A greater budget would add nothing.
  std::vector<Segment> segments;
  std::vector<std::complex<double>> samples;  ///< (gates, pulses)
  std::vector<double> power;                  ///< (gates), a dimension; zero where invalid.
  // With a covariance, what its law needs: the samples with their clutter, and that clutter.
  std::vector<std::complex<double>> raw;
  std::vector<LocalClutter> clutter;

  [[nodiscard]] GateRun run(const Segment& segment) const {
    const auto* first = &(raw.empty() ? samples : raw)[segment.first * pulses];
    GateRun run = line_of(view(first, 1, segment.gates, pulses), 0);
    run.whole = nullptr;
    run.present_pulses = present_pulses;
    if (!raw.empty()) run.clutter = &clutter[segment.first];
    return run;
  }
  [[nodiscard]] Index valid_gates() const;
  /// How many leading segments reach this many valid gates.
  [[nodiscard]] Index segments_for(Index budget) const;
  [[nodiscard]] Index longest() const;
  [[nodiscard]] double mean_power() const;
  /// Over the valid gates, of which there must be one.
  [[nodiscard]] double power_quantile(double share) const;

  /// The same gates, with segments only where `labels`, one for each gate, are `label`.
  [[nodiscard]] Sample where(const std::vector<std::uint8_t>& labels, std::uint8_t label) const;

  /// The even gates of each segment.
  [[nodiscard]] Sample every_second() const;

  /// Invalidates gates so far above the rest that they alone would set a mean power.
  void drop_spikes();
  /// Keeps the leading segments that reach this many valid gates.
  void truncate(Index budget);
};

/// About `budget` valid gates, `step` apart along the axis. Data that small is taken whole.
Sample draw_sample(const Source& source, Axis axis, Index step, Index budget);

}  // namespace freqtrack::detail
