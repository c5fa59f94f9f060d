// The power, SNR and spectral width of an echo whose frequency is known.
//
// The power is what the background leaves, less the noise, over the share of the echo that it
// leaves. The width is the likeliest of a geometric series, over a few neighbouring gates.
#pragma once

#include <memory>
#include <vector>

#include "background/gate_cleaner.hpp"
#include "echo/echo_law.hpp"
#include "freqtrack/track.hpp"

namespace freqtrack::detail {

/// Immutable.
template <class T>
class MomentMeter {
 public:
  struct Workspace {
    GateStatistics<T> statistics;
    Buffer<LocalClutter> clutter;
    Buffer<float> clutter_scratch;
    Buffer<double> frequency;
    Buffer<T> costs;  ///< (width, gate)
    Buffer<T> unused;
  };

  MomentMeter(const Echo& echo, Index pulses, int clutter);

  [[nodiscard]] Workspace make_workspace() const;

  /// From `out.frequency`, for a whole line. Where that is NaN, so are the moments.
  void measure(const GateRun& line, const TrackBuffers& out, Workspace& work) const;

 private:
  void weigh_widths(GateRun window, const double* frequency, Workspace& work) const;
  [[nodiscard]] double likeliest_width(Index gate, Index gates, const Workspace& work) const;

  Spread echo_;
  GateCleaner cleaner_;
  Index pulses_;  ///< That the widths are taken from.
  Index reach_;
  double narrowest_;
  double ratio_;
  std::vector<std::unique_ptr<EchoLaw<T>>> laws_;
};

}  // namespace freqtrack::detail
