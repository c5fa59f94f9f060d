// The grid of a frame or a sweep, as a graph of neighbours.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "freqtrack/iq_view.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {

/// A frame's gates, numbered line by line, and who borders whom.
struct FrameShape {
  Index lines = 0;
  Index gates = 0;
  bool wraps = false;

  [[nodiscard]] Index size() const { return lines * gates; }

  /// The gate at the same range on a line `offset` further on; -1 if there is none.
  [[nodiscard]] Index across(Index gate, Index offset) const {
    const Index other = gate + offset * gates;
    if (other >= 0 && other < size()) return other;
    if (!wraps) return -1;
    return other < 0 ? other + size() : other - size();
  }

  /// In gates and lines alike.
  [[nodiscard]] double distance(Index a, Index b) const {
    Index across = std::abs(a / gates - b / gates);
    if (wraps) across = std::min(across, lines - across);
    return std::hypot(static_cast<double>(across), static_cast<double>(a % gates - b % gates));
  }

  /// Calls `visit(other, is_across)` for up to four neighbours.
  template <class Visit>
  void for_each_neighbour(Index gate, const Visit& visit) const {
    const Index range =
        static_cast<Index>(static_cast<std::uint32_t>(gate) % static_cast<std::uint32_t>(gates));
    if (range > 0) visit(gate - 1, false);
    if (range + 1 < gates) visit(gate + 1, false);
    for (const Index other : {across(gate, -1), across(gate, 1)}) {
      if (other >= 0) visit(other, true);
    }
  }
};

/// Breadth first into the gates that are `open`, from all the others. `enter(gate, from)` must
/// close the gate, and says whether to go on from it.
template <class Open, class Enter>
void grow(const FrameShape& shape, const Open& open, const Enter& enter) {
  Scratch<std::pair<Index, Index>> queue;
  for (Index gate = 0; gate < shape.size(); ++gate) {
    if (!open(gate)) continue;
    shape.for_each_neighbour(gate, [&](Index other, bool /*across*/) {
      if (!open(other)) queue.emplace_back(gate, other);
    });
  }
  for (std::size_t i = 0; i < queue.size(); ++i) {
    const Index gate = queue[i].first;
    if (!open(gate) || !enter(gate, queue[i].second)) continue;
    shape.for_each_neighbour(gate, [&](Index other, bool /*across*/) {
      if (open(other)) queue.emplace_back(other, gate);
    });
  }
}

/// Gates are numbered in 32 bits, and a frame has two edges for each.
inline constexpr Index kMaxFrameGates = Index{1} << 29U;

}  // namespace freqtrack::detail
