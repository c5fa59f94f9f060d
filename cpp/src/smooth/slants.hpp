// The directions of a frame's vessels and fronts, from its structure tensor.
#pragma once

#include <vector>

#include "smooth/readings.hpp"

namespace freqtrack::detail {

/// The slants, in gates a line, along which a frame's estimate changes least. Zero is the first.
template <class T>
std::vector<double> find_slants(const FrameShape& shape, const Cells& cells,
                                const Readings<T>& readings, const std::vector<T>& estimate);

}  // namespace freqtrack::detail
