// Lines: windows -> run_tracker.hpp -> windows joined -> fold -> moments.
#pragma once

#include <optional>
#include <vector>

#include "echo/moment_meter.hpp"
#include "fold/anchor.hpp"
#include "fold/line_folds.hpp"
#include "freqtrack/track.hpp"
#include "support/team.hpp"
#include "track/run_tracker.hpp"

namespace freqtrack::detail {

/// Tracks whole lines on a pool of threads. A long line goes in overlapping windows, so memory is
/// bounded and the threads share it. It allocates only when it is made, and for a
/// call that anchors several frames each on the one before.
template <class T>
class LineTracker {
 public:
  /// With `any_anchor` it prepares for every kind, and not only for that of the options.
  LineTracker(const Model& model, Index max_lines, Index max_gates, Index pulses,
              const Options& options, bool any_anchor);

  bool track(const IqView& iq, const TrackBuffers& out, const Anchor& anchor);

 private:
  /// Two windows' values at the last gate before the later one's own gates.
  struct Seam {
    double frequency;
    double slip_variance;
  };

  struct alignas(kCacheBlock) Worker {
    typename RunTracker<T>::Workspace run;
    std::optional<typename MomentMeter<T>::Workspace> moments;
    // The rest serve the whole line that this worker opened.
    LineFolds folds;
    Buffer<Role> role;
    Buffer<float> log_odds;
    Buffer<LocalClutter> clutter;
    Buffer<double> reference;  ///< A copy, since the caller's may be the output array.
    Buffer<double> offsets;
    Buffer<Seam> seams;
    bool converged = true;
  };

  /// One line, with its outputs and the span between its first and last wanted gates.
  struct Line {
    GateRun run;
    TrackBuffers out;
    Anchoring anchoring;
    Worker& owner;
    PreviousFrame previous = {};
    float* trust = nullptr;
    Index begin = 0;
    Index end = 0;
    Index windows = 0;
  };

  void track_lines(const IqView& iq, Index first, Index count, const TrackBuffers& out,
                   const Anchor& anchor);
  Line open_line(const IqView& iq, Index index, const TrackBuffers& out, const Anchor& anchor,
                 Worker& owner);
  void track_window(const Line& line, Index window, Worker& worker) const;
  void join_windows(const Line& line) const;
  void close_line(const Line& line);
  [[nodiscard]] Index own_gates() const { return window_ - 2 * margin_; }

  Model model_;
  bool uncertainty_;
  bool weighs_evidence_;
  bool finds_echoes_;
  RunTracker<T> runs_;
  std::optional<EnvelopeMeter> envelope_;
  std::optional<MomentMeter<T>> moments_;
  Reversal reversal_;
  std::vector<float> trust_;  ///< (2, lines, gates): of the last two frames, for `previous`.
  Index window_;
  Index margin_;
  Team team_;
  std::vector<Worker> workers_;
};

}  // namespace freqtrack::detail
