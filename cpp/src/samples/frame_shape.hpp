// The grid of a frame or a sweep, as a graph of neighbours.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "freqtrack/iq_view.hpp"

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
    for_each_neighbour(gate, static_cast<std::uint32_t>(gate) % static_cast<std::uint32_t>(gates),
                       visit);
  }

  /// The same without a division, for a gate whose range is known.
  template <class Visit>
  void for_each_neighbour(Index gate, Index range, const Visit& visit) const {
    if (range > 0) visit(gate - 1, false);
    if (range + 1 < gates) visit(gate + 1, false);
    if (const Index before = across(gate, -1); before >= 0) visit(before, true);
    if (const Index after = across(gate, 1); after >= 0) visit(after, true);
  }

  /// Calls `visit(gate, range)` for all, in their order.
  template <class Visit>
  void for_each_gate(const Visit& visit) const {
    for (Index first = 0; first < size(); first += gates) {
      for (Index range = 0; range < gates; ++range) visit(first + range, range);
    }
  }
};

/// Gates are numbered in 32 bits, and a frame has two edges for each.
inline constexpr Index kMaxFrameGates = Index{1} << 29U;

}  // namespace freqtrack::detail
