// The square cells over which a sheet's statistics are pooled.
#pragma once

#include <vector>

#include "samples/frame_shape.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {

class CellGrid {
 public:
  static constexpr Index kSide = 4;  ///< Gates, and lines.

  explicit CellGrid(const FrameShape& gates)
      : shape{ceil_divide(gates.lines, kSide), ceil_divide(gates.gates, kSide),
              gates.wraps && gates.lines > 2 * kSide},
        gates_(gates) {}

  [[nodiscard]] Index of(Index line, Index range) const {
    return line / kSide * shape.gates + range / kSide;
  }

  /// Calls `visit(gate, cell, line, range)` for every gate of the sheet.
  template <class Visit>
  void for_each_gate(const Visit& visit) const {
    for (Index line = 0, gate = 0; line < gates_.lines; ++line) {
      for (Index range = 0; range < gates_.gates; ++range, ++gate)
        visit(gate, of(line, range), line, range);
    }
  }

  /// Adds to each value half of those beside it, and a quarter of those at its corners.
  void blur(std::vector<float>& values) const {
    for (const bool across : {false, true}) {
      const std::vector<float> before = values;
      for (Index cell = 0; cell < shape.size(); ++cell) {
        shape.for_each_neighbour(cell, [&](Index other, bool is_across) {
          if (is_across == across) values[cell] += before[other] / 2;
        });
      }
    }
  }

  /// Linearly between the cells' centres.
  [[nodiscard]] double interpolate(const std::vector<float>& values, Index line,
                                   Index range) const {
    const auto offset = [](Index i) {
      return (static_cast<double>(i % kSide) + 0.5) / kSide - 0.5;
    };
    const double across = offset(line);
    const double along = offset(range);
    const Index own = of(line, range);
    const Index column = range / kSide;
    const Index step =
        std::clamp<Index>(column + (along < 0 ? -1 : 1), 0, shape.gates - 1) - column;
    const auto in_row = [&](Index cell) {
      return values[cell] + std::abs(along) * (values[cell + step] - values[cell]);
    };
    const Index other = shape.across(own, across < 0 ? -1 : 1);
    return other < 0 ? in_row(own) : in_row(own) + std::abs(across) * (in_row(other) - in_row(own));
  }

  FrameShape shape;

 private:
  FrameShape gates_;
};

}  // namespace freqtrack::detail
