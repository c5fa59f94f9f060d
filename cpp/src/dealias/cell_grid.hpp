// The square cells over which a sheet's statistics are pooled.
#pragma once

#include <array>
#include <utility>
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

  /// The first line of a row of cells, and the one after its last.
  [[nodiscard]] std::pair<Index, Index> lines_of(Index row) const {
    return {row * kSide, std::min((row + 1) * kSide, gates_.lines)};
  }

  /// Calls `visit(gate, line, range)` for the gates of one cell.
  template <class Visit>
  void for_each_gate(Index row, Index column, const Visit& visit) const {
    const auto [first, end] = lines_of(row);
    const Index far = std::min((column + 1) * kSide, gates_.gates);
    for (Index line = first; line < end; ++line) {
      for (Index range = column * kSide; range < far; ++range)
        visit(line * gates_.gates + range, line, range);
    }
  }

  /// Calls `visit(cell, row, column)` for the cells within the lines' reach.
  template <class Visit>
  void for_each_cell(const std::vector<Index>& reach, const Visit& visit) const {
    for (Index row = 0; row < shape.lines; ++row) {
      for (Index column = 0; column * kSide < reach[row * kSide]; ++column)
        visit(row * shape.gates + column, row, column);
    }
  }

  /// Adds to each value half of those beside it, and a quarter of those at its corners.
  void blur(std::vector<float>& values) const {
    std::vector<float> along = values;
    for (Index first = 0; first < shape.size(); first += shape.gates) {
      for (Index i = first + 1; i < first + shape.gates; ++i) along[i] += values[i - 1] / 2;
      for (Index i = first + 1; i < first + shape.gates; ++i) along[i - 1] += values[i] / 2;
    }
    values = along;
    for (Index first = 0; first < shape.size(); first += shape.gates) {
      for (const Index other : {shape.across(first, -1), shape.across(first, 1)}) {
        for (Index i = 0; other >= 0 && i < shape.gates; ++i)
          values[first + i] += along[other + i] / 2;
      }
    }
  }

  /// Linearly between the cells' centres: the gates of one cell on one line.
  [[nodiscard]] std::array<float, kSide> interpolate(const std::vector<float>& values, Index line,
                                                     Index column) const {
    const Index own = line / kSide * shape.gates + column;
    const float across = (static_cast<float>(line % kSide) + 0.5F) / kSide - 0.5F;
    const Index other = shape.across(own, across < 0 ? -1 : 1);
    const auto at = [&](Index step) {
      const float near = values[own + step];
      return other < 0 ? near : near + std::abs(across) * (values[other + step] - near);
    };
    const float middle = at(0);
    const float behind = at(column > 0 ? -1 : 0) - middle;
    const float ahead = at(column + 1 < shape.gates ? 1 : 0) - middle;
    return {middle + behind * 3 / 8, middle + behind / 8, middle + ahead / 8,
            middle + ahead * 3 / 8};
  }

  FrameShape shape;

 private:
  FrameShape gates_;
};

}  // namespace freqtrack::detail
