// A frame with tissue is worked on in cells. A cell is a few oversampled gates and lines, so the
// work follows the independent samples, and not the scanner's sampling rate.
#pragma once

#include <algorithm>
#include <array>

#include "model/parts.hpp"
#include "samples/frame_shape.hpp"
#include "support/padded_rows.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {

/// Each pair is along the gates, and then across the lines.
struct CellLayout {
  CellLayout(const FrameShape& frame, Index pulses, const Echo& echo)
      : frame(frame),
        pulses(pulses),
        oversampling{oversampling_of(echo), line_oversampling_of(echo)} {
    constexpr double kCellsASample = 2.5;  // Fewer would blur a thin vessel.
    for (std::size_t d = 0; d < 2; ++d) {
      const auto length = static_cast<double>(d == 0 ? frame.gates : frame.lines);
      oversampling[d] = std::min(oversampling[d], length);
      step[d] = std::max<Index>(static_cast<Index>(oversampling[d] / kCellsASample + 0.3), 1);
      oversampling[d] /= static_cast<double>(step[d]);
    }
    cells = {ceil_divide(frame.lines, step[1]), ceil_divide(frame.gates, step[0])};
    cells.wraps = frame.wraps && cells.lines > 2;
  }

  /// A cell's share of one independent sample.
  [[nodiscard]] double weight() const { return 1 / (oversampling[0] * oversampling[1]); }

  FrameShape frame;
  FrameShape cells;
  Index pulses;
  std::array<double, 2> oversampling;  ///< Cells to one independent sample.
  std::array<Index, 2> step{};         ///< Gates or lines to a cell.
};

/// Padded rows for each line of cells.
struct CellRows : PaddedRows {
  using PaddedRows::PaddedRows;
  CellRows(const CellLayout& layout, Index count)
      : PaddedRows(layout.cells.lines, layout.cells.gates, count) {}
};

}  // namespace freqtrack::detail
