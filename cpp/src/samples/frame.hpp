// What the stages of a field hand on to each other.
#pragma once

#include <array>
#include <vector>

#include "freqtrack/model.hpp"
#include "model/parts.hpp"
#include "samples/frame_shape.hpp"
#include "samples/gate_run.hpp"
#include "samples/role.hpp"

namespace freqtrack::detail {

/// The model as it is applied to a field.
struct FieldModel {
  Echo echo;
  std::array<Prior, 2> priors;            ///< Along gates, then across lines.
  double weight = 1;                      ///< A gate's share of one independent sample.
  std::array<double, 2> step_variance{};  ///< Between true neighbours, roughly.
};

/// Whether a prior carries a slope, which then runs on where the echo ends.
inline bool has_slopes(const FieldModel& model) {
  return !is_walk(model.priors[0]) || !is_walk(model.priors[1]);
}

/// One frame on its way through the stages. Every array has an element for each gate.
struct Frame {
  Frame(const IqView& iq, bool wraps)
      : iq(iq),
        shape{iq.lines, iq.gates, wraps && iq.lines > 2},
        variance(shape.size()),
        own_odds(shape.size()),
        odds(shape.size()),
        role(shape.size()),
        distance(shape.size()) {}

  [[nodiscard]] GateRun line(Index line) const {
    GateRun run = line_of(iq, index * shape.lines + line);
    if (!clutter.empty()) run.clutter = &clutter[line * shape.gates];
    return run;
  }

  const IqView& iq;
  FrameShape shape;
  Index index = 0;
  double* frequency = nullptr;
  std::vector<float> variance;  ///< Within the fold.
  std::vector<float> own_odds;  ///< That the gate holds an echo, by its own data.
  std::vector<float> odds;      ///< The same, with its neighbours' evidence.
  std::vector<Role> role;
  std::vector<std::uint8_t> distance;  ///< To the nearest likely echo; 255 outside all regions.
  std::vector<LocalClutter> clutter;   ///< Empty unless the model has clutter.
};

}  // namespace freqtrack::detail
