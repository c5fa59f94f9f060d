// Frame after frame, as a scanner makes them.
#pragma once

#include <memory>

#include "freqtrack/track.hpp"

namespace freqtrack {

/// Tables, threads and workspaces for tracking fields of one shape. `track` allocates nothing. With
/// the anchor `previous`, each frame leans on the one before, from call to call. One plan serves
/// one caller at a time.
class FREQTRACK_API FieldPlan {
 public:
  FieldPlan(const Model& model, SampleType type, Index lines, Index gates, Index pulses,
            const Options& options = {});
  FieldPlan(FieldPlan&& other) noexcept;
  FieldPlan& operator=(FieldPlan&& other) noexcept;
  ~FieldPlan();

  /// Any number of frames, with any strides. `reference` is for the anchor of that name, and may be
  /// the output. Returns whether every refinement converged.
  bool track(const IqView& iq, const TrackBuffers& out, const double* reference = nullptr);

  /// Fits the echo and the background again, after a change of gain or tissue. It keeps the priors
  /// and the last frame. If the frame holds no echo, the model stays and the result is false.
  bool refresh(const IqView& iq);

  /// Forgets the last frame.
  void reset();

  [[nodiscard]] const Model& model() const;

 private:
  class State;
  [[nodiscard]] State& state() const;
  std::unique_ptr<State> state_;
};

}  // namespace freqtrack
