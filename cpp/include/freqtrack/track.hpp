// Tracking with a known model. `fit` in fit.hpp finds one.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "freqtrack/export.h"
#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"

namespace freqtrack {

/// The caller's arrays for a result, each (frames, lines, gates) and contiguous.
/// Invalid gates get NaN. The three after `frequency` are needed with `Options::uncertainty`,
/// and the last of them with `Options::outline`.
struct TrackBuffers {
  double* frequency = nullptr;  ///< Cycles per pulse, unwrapped.
  double* std = nullptr;        ///< Standard deviation within the fold.
  double* wrong_fold_probability = nullptr;
  double* signal_probability = nullptr;
  std::int32_t* region = nullptr;  ///< Optional, fields only: from 0 in each frame; -1 for none.
  double* power = nullptr;         ///< This and the next two are needed with `Options::moments`.
  double* snr = nullptr;           ///< Linear.
  double* width = nullptr;         ///< Standard deviation of the spectrum, in cycles per pulse.
  /// Optional, one value: set if the envelope moves against the phase, as in conjugated I/Q.
  bool* reversed = nullptr;
};

/// A result that owns its arrays. Those not asked for are empty.
struct Track {
  std::vector<double> frequency;
  std::vector<double> std;
  std::vector<double> wrong_fold_probability;
  std::vector<double> signal_probability;
  std::vector<std::int32_t> region;
  bool converged = true;  ///< Every refinement met its stopping rule.
  std::vector<double> power = {};
  std::vector<double> snr = {};
  std::vector<double> width = {};
  bool reversed = false;
};

/// Tracks each line on its own.
FREQTRACK_API Track track(const IqView& iq, const Model& model, const Options& options = {});

/// As above, into the caller's arrays. Returns whether every refinement converged.
FREQTRACK_API bool track(const IqView& iq, const Model& model, const Options& options,
                         const TrackBuffers& out);

/// Tracks each frame as one field, smooth across lines too.
FREQTRACK_API Track track_field(const IqView& iq, const Model& model, const Options& options = {});

/// As above, into the caller's arrays. Returns whether the refinement converged.
FREQTRACK_API bool track_field(const IqView& iq, const Model& model, const Options& options,
                               const TrackBuffers& out);

/// The frequency in (-0.5, 0.5] at which each gate's periodogram peaks, (frames, lines, gates).
FREQTRACK_API std::vector<double> periodogram_peak(const IqView& iq, const Options& options = {});

/// Tables, workspaces and threads for tracking lines. Once it is made, `track` allocates nothing,
/// unless it gets several frames with the anchor `previous`.
/// One plan serves one caller at a time; separate plans are independent.
class FREQTRACK_API Plan {
 public:
  Plan(const Model& model, SampleType type, Index max_gates, Index pulses,
       const Options& options = {});
  Plan(Plan&& other) noexcept;
  Plan& operator=(Plan&& other) noexcept;
  ~Plan();

  /// Tracks any number of lines. Returns whether every refinement converged.
  bool track(const IqView& iq, const TrackBuffers& out);

  /// As above, with this anchor in place of the options'.
  bool track(const IqView& iq, const TrackBuffers& out, const Anchor& anchor);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace freqtrack
