// From paths to lines. A path ends with its page; and since it knows no slope, it may take the
// wrong way at a crossing, or a neighbour's in a fade. So paths are cut at those places, and each
// piece goes to the line that it continues best.
#pragma once

#include <vector>

#include "spectrogram/ridge.hpp"

namespace freqtrack::detail {

/// The line with the most evidence first.
std::vector<Ridge> link_paths(const std::vector<Ridge>& paths, double period);

/// Lines of the first one's power that take turns with it are that line, which has jumped: a
/// receiver was tuned again, or a key shifts the frequency.
void join_turns(std::vector<Ridge>& lines, double period);

}  // namespace freqtrack::detail
