// The border of a set of a frame's gates, and growth from it.
#pragma once

#include <cstdint>
#include <cstring>
#include <utility>

#include "samples/frame_shape.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {

/// Writes one where `test(gate)` holds, and zero elsewhere.
template <class Test>
void mark_gates(std::uint8_t* __restrict marks, Index count, const Test& test) {
  for (Index gate = 0; gate < count; ++gate) marks[gate] = test(gate);
}

/// Calls `visit(gate, range, other)` for each gate that is `inside`, in their order, and each of
/// its neighbours that is not. The calls do not change which are inside.
template <class Inside, class Visit>
void for_each_border(const FrameShape& shape, const Inside& inside, const Visit& visit) {
  constexpr Index kWord = sizeof(std::uint64_t);
  const Index gates = shape.gates;
  const Index size = shape.size();
  Scratch<std::uint8_t> with_margins(size + 2 * gates + kWord, 1);
  std::uint8_t* marks = with_margins.data() + gates;
  mark_gates(marks, size, inside);
  if (shape.wraps) {
    std::memcpy(marks - gates, marks + size - gates, gates);
    std::memcpy(marks + size, marks, gates);
  }
  const auto word = [marks](Index gate) {
    std::uint64_t bytes = 0;
    std::memcpy(&bytes, marks + gate, kWord);
    return bytes;
  };
  for (Index first = 0; first < size; first += gates) {
    for (Index begin = first, end = first + gates; begin < end; begin += kWord) {
      // Most gates are far from any border, which a word's worth of them show at once.
      const std::uint64_t around =
          word(begin - 1) & word(begin + 1) & word(begin - gates) & word(begin + gates);
      if ((word(begin) & ~around) == 0) continue;
      for (Index gate = begin; gate < std::min(begin + kWord, end); ++gate) {
        if (marks[gate] == 0) continue;
        shape.for_each_neighbour(gate, gate - first, [&](Index other, bool /*across*/) {
          if (marks[other] == 0) visit(gate, gate - first, other);
        });
      }
    }
  }
}

/// Breadth first into the gates that are `open`, from all the others. `enter(gate, from)` says
/// whether to go on from the gate, and must then have closed it.
template <class Open, class Enter>
void grow(const FrameShape& shape, const Open& open, const Enter& enter) {
  Scratch<std::pair<std::int32_t, std::int32_t>> queue;  // Gates, and their ranges.
  const auto try_to_enter = [&](Index gate, Index range, Index from) {
    if (open(gate) && enter(gate, from))
      queue.emplace_back(static_cast<std::int32_t>(gate), static_cast<std::int32_t>(range));
  };
  for_each_border(shape, open, try_to_enter);
  for (std::size_t i = 0; i < queue.size(); ++i) {
    const Index gate = queue[i].first;
    const Index range = queue[i].second;
    shape.for_each_neighbour(gate, range, [&](Index other, bool across) {
      try_to_enter(other, range + (across ? 0 : other - gate), gate);
    });
  }
}

}  // namespace freqtrack::detail
