// A coarse grid over a frame, on which evidence from neighbouring gates is pooled.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "model/parts.hpp"
#include "samples/frame.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {

/// A cell holds a few lines of a few gates.
class Cells {
 public:
  Cells(const FrameShape& shape, const Echo& echo)
      : lines_(shape.lines),
        width_(std::lround(kSide * std::sqrt(oversampling_of(echo)))),
        columns_(ceil_divide(shape.gates, width_)),
        height_(std::lround(kSide * std::sqrt(line_oversampling_of(echo)))) {}

  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] Index height() const { return height_; }
  [[nodiscard]] Index rows() const { return ceil_divide(lines_, height_); }
  [[nodiscard]] Index columns() const { return columns_; }
  [[nodiscard]] Index count() const { return rows() * columns_; }

  /// Calls `visit(gate, cell)` for the gates of one row of cells, from range `begin` to `end`.
  template <class Visit>
  void for_each_gate(Index row, Index gates, Index begin, Index end, const Visit& visit) const {
    for (Index line = row * height_; line < std::min((row + 1) * height_, lines_); ++line) {
      for (Index column = begin / width_; column * width_ < end; ++column) {
        const Index last = std::min((column + 1) * width_, end);
        for (Index t = std::max(column * width_, begin); t < last; ++t) {
          visit(line * gates + t, row * columns_ + column);
        }
      }
    }
  }

  /// Replaces each value by a weighted mean of those around: [1, 2, 1] / 4 both ways, `passes`
  /// times. Beyond the frame there are zeros.
  void blur(std::vector<float>& values, int passes) const {
    std::vector<float> other(values.size());
    const Index size = count();
    for (int pass = 0; pass < passes; ++pass) {
      for (Index first = 0; first < size; first += columns_) {
        for (Index i = first; i < first + columns_; ++i) other[i] = 2 * values[i];
        for (Index i = first + 1; i < first + columns_; ++i) other[i] += values[i - 1];
        for (Index i = first + 1; i < first + columns_; ++i) other[i - 1] += values[i];
      }
      for (Index i = 0; i < size; ++i) values[i] = other[i] / 8;
      for (Index i = columns_; i < size; ++i) values[i] += other[i - columns_] / 16;
      for (Index i = columns_; i < size; ++i) values[i - columns_] += other[i] / 16;
    }
  }

 private:
  static constexpr double kSide = 2;  // Gates or lines, if they are independent.

  Index lines_;
  Index width_;
  Index columns_;
  Index height_;
};

}  // namespace freqtrack::detail
