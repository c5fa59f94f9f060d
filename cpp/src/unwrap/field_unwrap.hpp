// Unwrapping in two dimensions, in the L1 norm.
#pragma once

#include <array>

#include "samples/frame_shape.hpp"
#include "samples/role.hpp"

namespace freqtrack::detail {

/// The arrays have an element for each gate.
struct FoldedField {
  FrameShape shape;
  double* frequency;
  const float* variance;
  const Role* role;
  std::array<double, 2> step_variance;  ///< Along gates, then across lines.
  /// Optional, by line: only so many of its gates take part, and at least one.
  const Index* reach = nullptr;

  [[nodiscard]] Index gates_of(Index line) const {
    return reach != nullptr ? reach[line] : shape.gates;
  }
};

/// Adds to each gate the whole cycles that minimize the sum of absolute steps between neighbours,
/// each weighted by its confidence. The minimum is exact: a minimum-cost flow.
void unwrap_field(const FoldedField& field);

}  // namespace freqtrack::detail
