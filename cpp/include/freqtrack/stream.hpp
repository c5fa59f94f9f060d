#pragma once

#include <memory>

#include "freqtrack/export.h"
#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"
#include "freqtrack/track.hpp"

namespace freqtrack {

inline constexpr Index kMaxLag = 65536;

/// Tracks one endless line in constant memory. A gate becomes final `lag` gates after it came,
/// and the output does not depend on how the input is cut up. Nothing is allocated after
/// construction. Of the options it uses `clutter`, `grid`, `refine`, `uncertainty`, `interrupted`
/// and the anchor: `first`, or by default `evidence`, which keeps the first echo's start within
/// Nyquist.
class FREQTRACK_API Tracker {
 public:
  Tracker(const Model& model, SampleType type, Index pulses, Index lag,
          const Options& options = {});
  Tracker(Tracker&& other) noexcept;
  Tracker& operator=(Tracker&& other) noexcept;
  ~Tracker();

  /// Takes the gates of a one-line view. `frequency` needs room for as many values.
  /// Returns the number of gates that became final.
  Index push(const IqView& gates, double* frequency);

  /// Makes the gates that still wait final: at most `lag`. Later pushes continue the track.
  Index flush(double* frequency);

  /// As those two. With `Options::uncertainty` they fill `std` and `signal_probability` too.
  Index push_into(const IqView& gates, const TrackBuffers& out);
  Index flush_into(const TrackBuffers& out);

  /// Forgets everything, for a new line.
  void reset();

  /// Whether every refinement in the last `push` or `flush` met its stopping rule.
  [[nodiscard]] bool converged() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace freqtrack
