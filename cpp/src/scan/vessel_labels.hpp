// Which vessel each gate's flow belongs to, through a loop.
#pragma once

#include <cstdint>
#include <vector>

#include "freqtrack/vessels.hpp"
#include "samples/frame_shape.hpp"

namespace freqtrack::detail {

inline bool holds_flow(const FlowView& flow, Index gate) {
  return flow.signal_probability[gate] > 0.5 && std::isfinite(flow.frequency[gate]) &&
         std::isfinite(flow.std[gate]);
}

/// Begins from the flow that half of the frames show, so that a flash cannot join two vessels for
/// good. An area of flow then belongs to the vessel that it overlaps most, or is a new one.
class VesselLabels {
 public:
  using Gates = std::vector<Index>;

  explicit VesselLabels(const FlowView& flow);

  /// By vessel, its gates in this frame; some may have none.
  std::vector<Gates> in_frame(Index frame);

 private:
  /// The connected areas of these gates, which it uses up.
  [[nodiscard]] std::vector<Gates> areas_of(std::vector<bool>& open) const;
  Index claim(const Gates& area);

  FlowView flow_;
  FrameShape shape_;
  std::vector<Index> owner_;  ///< The first vessel that was seen at each gate, or -1.
  Index vessels_ = 0;
};

}  // namespace freqtrack::detail
