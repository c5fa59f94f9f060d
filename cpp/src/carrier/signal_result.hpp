// The lines that were found, as a result: a value for each block, on the fold that was asked for.
#pragma once

#include <vector>

#include "carrier/line_choice.hpp"
#include "fit/block_choice.hpp"
#include "freqtrack/fit.hpp"

namespace freqtrack::detail {

struct SignalBlocks {
  Index block = 0;
  Index hop = 0;

  [[nodiscard]] Index count(Index samples) const { return (samples - block) / hop + 1; }
};

/// Short blocks of I/Q are tracked as gates, and so are those that suit no longer length.
FoundLines find_lines_or_gates(const Recording& recording, const LineRequest& request,
                               const Options& options);

/// When none is given: the usual one, unless it is plainly too short.
Index default_block(const Recording& recording, const LineRequest& request,
                    const FoundLines& found);

/// Writes the `component`th line, or where there is none, a track that is sure of nothing. Returns
/// its model, and whether there was one.
std::pair<Model, bool> write_line(const Recording& recording, const FoundLines& found,
                                  std::size_t component, const FitRequest& request,
                                  SignalBlocks blocks, const Options& options,
                                  const TrackBuffers& out);

}  // namespace freqtrack::detail
