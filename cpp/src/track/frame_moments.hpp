// What a frame's gates hold besides a frequency: their clutter, and the echo's power and width.
#pragma once

#include <optional>
#include <vector>

#include "echo/moment_meter.hpp"
#include "samples/frame.hpp"
#include "support/pool.hpp"
#include "support/team.hpp"
#include "track/outputs.hpp"

namespace freqtrack::detail {

template <class T>
class FrameMoments {
 public:
  /// It refers to the frame and the team. The clutter is measured only if `with_clutter`.
  FrameMoments(Frame& frame, const Echo& echo, const Options& options, bool with_clutter,
               Team& team)
      : frame_(frame), team_(team) {
    if (with_clutter && has_clutter(echo)) {
      clutter_meter_.emplace(as_spread(echo), frame.iq.pulses);
      frame.clutter.resize(frame.shape.size());
    }
    if (!options.moments) return;
    const auto& meter = meter_.emplace(echo, frame.iq.pulses, options.clutter);
    for (int i = 0; i < team.size(); ++i) workspaces_.push_back(meter.make_workspace());
  }

  /// Before any echo law reads the frame.
  void measure_clutter() {
    if (!clutter_meter_) return;
    const ClutterMeter& meter = *clutter_meter_;
    const FrameShape& shape = frame_.shape;
    const Index room = clutter_scratch_size(shape.gates, frame_.iq.pulses);
    Scratch<float> scratch(team_.size() * room);
    team_.for_each(shape.lines, [&](Index line, int worker) {
      meter.measure(line_of(frame_.iq, frame_.index * shape.lines + line),
                    &frame_.clutter[line * shape.gates], &scratch[worker * room]);
    });
  }

  /// Once `out` has the frequencies.
  void measure(const TrackBuffers& out) {
    if (!meter_) return;
    const MomentMeter<T>& meter = *meter_;
    team_.for_each(frame_.shape.lines, [&](Index line, int worker) {
      meter.measure(frame_.line(line), advanced(out, line * frame_.shape.gates),
                    workspaces_[worker]);
    });
  }

 private:
  Frame& frame_;
  Team& team_;
  std::optional<ClutterMeter> clutter_meter_;
  std::optional<MomentMeter<T>> meter_;
  std::vector<typename MomentMeter<T>::Workspace> workspaces_;
};

}  // namespace freqtrack::detail
