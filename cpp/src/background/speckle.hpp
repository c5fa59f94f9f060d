// How far speckle reaches, from the samples as they come.
#pragma once

#include <array>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// Gates and lines to one independent sample.
struct Speckle {
  std::array<double, 2> of_all{1, 1};  ///< Where there is tissue, that is what it measures.
  /// No more than the moving echo shows, since tissue may stay coherent where flow does not, as
  /// when one axis is time.
  std::array<double, 2> of_flow{1, 1};
};

/// It needs three pulses. What is not `filtered` yet gets a wall filter, to find the flow.
Speckle measure_speckle(const IqView& iq, bool filtered);

}  // namespace freqtrack::detail
