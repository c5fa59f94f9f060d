// How far the halves of the pulse's band lie off the carrier, as a share d of it. Their frequencies
// differ by 2 d nu. A negative d means that the envelope moves against the phase.
#pragma once

#include <optional>
#include <vector>

#include "flow/flow_levels.hpp"
#include "flow/flow_patches.hpp"

namespace freqtrack::detail {

/// Where to begin. It stays among the usual values, so that a wrong spacing does no harm.
/// `oversampling` is that of the gates.
double guess_band_offset(double oversampling, std::optional<double> gates_per_wavelength);

struct BandReading {
  double offset = 0;
  double error = 1;

  /// Whether the frame had enough flow to tell.
  [[nodiscard]] bool is_clear() const;
  [[nodiscard]] bool allows(double other) const;
};

/// A line through the origin, of the halves' difference against the flow that was found.
BandReading read_band_offset(const CellLayout& layout, const FlowLevels& levels,
                             const std::vector<Steps>& steps);

}  // namespace freqtrack::detail
