// The layout in which a frame is smoothed.
#pragma once

#include "samples/frame_shape.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

/// The ranges of a frame that hold any gate which takes part, as padded rows.
struct SheetShape {
  Index lines = 0;
  Index gates = 0;
  Index begin = 0;  ///< The first gate's range in the frame.
  bool wraps = false;

  [[nodiscard]] Index stride() const { return padded(gates); }
  [[nodiscard]] Index size() const { return lines * stride(); }
};

/// Elements for any sheet of a frame, and for a vector that is read beyond its end.
inline Index sheet_capacity(const FrameShape& shape) {
  return shape.lines * padded(shape.gates) + kPadding;
}

/// What the data say of each gate's frequency. The arrays are sheets.
template <class T>
struct Readings {
  explicit Readings(Index capacity) : value(capacity), weight(capacity), guide(capacity) {}

  SheetShape shape;
  Buffer<T> value;
  Buffer<T> weight;  ///< The inverse of the reading's variance; zero where there is none.
  Buffer<T> guide;   ///< The present estimate; NaN where a gate takes no part.
  double typical_weight = 0;
  double count = 0;  ///< Of the gates that have a weight.
};

}  // namespace freqtrack::detail
