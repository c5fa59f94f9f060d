// A chain over a frame whose states are unfolded frequencies, and one more for "no flow". Each cell
// has a cost by state, and each pair of neighbours pays
//   min(step * max(|difference| - 1, 0), jump)   if both flow,
//   wall[state]                                  if one does.
// Min-sum messages go both ways along the gates and then across the lines, for a few rounds. Costs
// are 16-bit integers with a cell in each lane, so the result is the same on every processor.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <vector>

#include "samples/frame_shape.hpp"
#include "simd/instruction_set.hpp"
#include "support/buffer.hpp"
#include "support/sampling.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

using Cost = std::int16_t;

inline constexpr float kCostsANat = 512;
inline constexpr int kStatesACycle = 16;
inline constexpr int kStillState = 36;  ///< So the states reach 2.25 cycles a pulse each way.
inline constexpr int kFlowStates = 2 * kStillState + 1;
inline constexpr int kNoFlow = kFlowStates;

constexpr double frequency_of(Index state) {
  return static_cast<double>(state - kStillState) / kStatesACycle;
}

/// Between neighbours in one direction. No pair may cost over 4,000, nor a cell over 11,000.
struct PairCosts {
  Cost step = 0;
  Cost jump = 0;
  std::array<Cost, kFlowStates> wall{};

  [[nodiscard]] int between(int difference) const {
    return std::min<int>(step * std::max(std::abs(difference) - 1, 0), jump);
  }
};

/// A cost for each cell and state, in square tiles, so that it can be transposed in place.
class CostVolume {
 public:
  static constexpr Index kSide = 16;
  static constexpr Index kRow = kSide * (kFlowStates + 1);

  explicit CostVolume(const FrameShape& shape)
      : rows(ceil_divide(shape.lines, kSide)),
        columns(ceil_divide(shape.gates, kSide)),
        values_(rows * columns * kSide * kRow) {}

  void clear() { std::fill_n(values_.data(), rows * columns * kSide * kRow, 0); }

  /// (lines, states, gates), or (gates, states, lines) once it is transposed.
  Cost* tile(Index row, Index column) { return &values_[(row * columns + column) * kSide * kRow]; }

  /// A cell's first state. The others follow, `kSide` apart.
  Cost* at(Index line, Index gate) { return &values_[place(line, gate)]; }
  [[nodiscard]] const Cost* at(Index line, Index gate) const { return &values_[place(line, gate)]; }

  Index rows;
  Index columns;

 private:
  [[nodiscard]] Index place(Index line, Index gate) const {
    return ((line / kSide * columns + gate / kSide) * kSide + line % kSide) * kRow + gate % kSide;
  }

  Buffer<Cost> values_;
};

struct FlowChain {
  /// What the whole frame says of a cell.
  struct Verdict {
    Cost state;       ///< The best of those that flow.
    Cost flow;        ///< How much more "no flow" costs.
    Cost other_fold;  ///< How much more the best state over half a cycle away costs.
  };

  FlowChain(const FrameShape& shape, int workers)
      : shape(shape), costs(shape), turned(shape), messages(shape), verdicts(shape.size()) {
    costs.clear();  // For its margins. The other two are written before they are read.
    for (int i = 0; i < workers; ++i)
      forward.emplace_back((std::max(shape.lines, shape.gates) + 1) * CostVolume::kRow);
  }

  FrameShape shape;
  std::array<PairCosts, 2> pairs;  ///< Along gates, then across lines.
  CostVolume costs;                ///< The caller fills it, from zero up.
  CostVolume turned;
  CostVolume messages;
  std::vector<Buffer<Cost>> forward;  ///< By worker.
  std::vector<Verdict> verdicts;
};

/// Sets the verdicts. On a single line they are exact after one round.
FREQTRACK_DECLARE_KERNEL(void pass_messages(FlowChain& chain, int rounds, Team& team))

}  // namespace freqtrack::detail
