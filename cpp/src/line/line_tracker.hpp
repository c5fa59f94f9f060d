#pragma once

#include <optional>
#include <vector>

#include "freqtrack/track.hpp"
#include "line/anchor.hpp"
#include "line/assessor.hpp"
#include "line/estimator.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Tracks whole lines on a team of threads. A long line goes in overlapping windows, so memory is
/// bounded and the threads share it. It allocates only when it is made.
template <class T>
class LineTracker {
 public:
  /// `finds_signal` prepares for what uncertainty, an edge or a reference needs.
  LineTracker(const Model& model, Index max_lines, Index max_gates, Index pulses,
              const Options& options, bool finds_signal);

  bool track(const IqView& iq, const TrackBuffers& out, const Anchor& anchor);

 private:
  /// Two windows' values at the last gate before the later one's own gates.
  struct Seam {
    double frequency;
    double slip_variance;
  };

  struct alignas(kCacheBlock) Worker {
    typename Estimator<T>::Workspace estimate;
    std::optional<typename Assessor<T>::Workspace> assessment;
    Buffer<Role> role;
    Buffer<double> votes;
    Buffer<Seam> seams;
    bool converged = true;
  };

  /// One line, with its outputs and the span between its first and last wanted gates.
  struct Line {
    GateRun run;
    TrackBuffers out;
    Anchoring anchoring;
    Worker& owner;
    Index begin = 0;
    Index end = 0;
    Index windows = 0;
  };

  Line open_line(const IqView& iq, Index index, const TrackBuffers& out, const Anchor& anchor,
                 Worker& owner) const;
  void track_window(const Line& line, Index window, Worker& worker) const;
  void join_windows(const Line& line) const;
  void close_line(const Line& line) const;
  [[nodiscard]] Index own_gates() const { return window_ - 2 * margin_; }

  bool uncertainty_;
  Estimator<T> estimator_;
  std::optional<Assessor<T>> assessor_;
  Index window_;
  Index margin_;
  Team team_;
  std::vector<Worker> workers_;
};

/// The outputs from this gate on.
TrackBuffers advanced(TrackBuffers out, Index gates);

/// Writes NaN at an invalid gate.
void blank(const TrackBuffers& out, bool uncertainty, Index gate);

}  // namespace freqtrack::detail
