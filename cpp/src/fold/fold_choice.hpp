// The whole number of cycles for each region of a line or a frame, from all the evidence.
//
// A region either continues its parent across the gap, or starts anew: from still walls, or else
// slowly. The envelope and the frame before are likelihoods on top of that. Parents make a tree,
// so one pass up and one down give each region's exact marginal.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>

#include "fold/envelope.hpp"
#include "fold/slips.hpp"
#include "support/tally.hpp"

namespace freqtrack::detail {

/// What lies beyond a region's edge.
enum class Border : std::uint8_t { end_of_data, no_echo, tissue };

/// Frequencies are as they stand before the shift.
struct FoldRegion {
  static constexpr Index kReach = 4;
  using ByFold = std::array<double, 2 * kReach + 1>;

  Tally inside;
  Tally edge;
  Border border = Border::end_of_data;
  double slowest = 0;  ///< What is within Nyquist if nothing says otherwise.
  EnvelopeLine envelope;

  double rise_since_previous = 0;
  double previous_overlap = 0;  ///< How surely the frame before held the same echo.
  double previous_doubt = 0;    ///< Of its fold there.

  Index parent = -1;                    ///< An earlier region.
  double gap = 0;                       ///< To it, in independent gates.
  double step = 0;                      ///< From its side of the gap to this one's.
  double step_variance = 0;             ///< By which the flow may change in the gap.
  double carried_step = 0;              ///< That the track or its slopes suggest.
  double carried_variance = kInfinity;  ///< Infinite if nothing does.

  // The result.
  double shift = 0;
  double doubt = 0;

  // The solver's own.
  double walls = 0;    ///< The probability that it is a vessel.
  double restart = 0;  ///< The probability that it starts anew.
  double middle_shift = 0;
  std::array<double, 4 * kReach + 1>
      link{};  ///< Otherwise: its density, by the folds above its parent.
  ByFold prior{};
  ByFold evidence{};
  ByFold upward{};
  ByFold belief{};
};

/// The variance by which the flow may change over a gap of so many gates between two regions. It
/// grows to that between any two of their gates.
inline double change_in_gap(const FoldRegion& a, const FoldRegion& b, double gates) {
  constexpr double kHalfway = 50;
  return (a.inside.variance() + b.inside.variance()) * gates / (gates + kHalfway);
}

/// Adds up, in any order, what regions say of the envelope's direction in the folds that they got.
class Reversal {
 public:
  void add(const std::array<double, 3>& likelihoods);
  void reset();
  /// Whether it surely moves against the phase.
  [[nodiscard]] bool found() const;

 private:
  // In thousandths of a nat, since whole numbers add up alike in any order.
  std::atomic<std::int64_t> against_{0};
  std::atomic<std::int64_t> with_{0};
  std::atomic<std::int64_t> moving_{0};
};

void choose_folds(FoldRegion* regions, Index count, Reversal& reversal);

/// The frame before, for `Anchor::Kind::previous`. Both arrays are optional.
struct PreviousFrame {
  const double* frequency = nullptr;
  const float* trust = nullptr;  ///< One less the doubt; zero where there was no echo.

  /// `gate_of(i)` are a region's gates with an echo, and `offsets` is scratch for as many.
  template <class GateOf>
  void compare(const double* now, Index count, const GateOf& gate_of, double* offsets,
               FoldRegion& region) const {
    if (frequency == nullptr) return;
    Index used = 0;
    double trusted = 0;
    for (Index i = 0; i < count; ++i) {
      const Index gate = gate_of(i);
      const double own = trust != nullptr ? trust[gate] : 1;
      if (own == 0 || !std::isfinite(frequency[gate])) continue;
      offsets[used++] = now[gate] - frequency[gate];
      trusted += own;
    }
    if (used == 0) return;
    std::nth_element(offsets, offsets + used / 2, offsets + used);
    region.rise_since_previous = offsets[used / 2];
    // Gates of which few held an echo then are another target's.
    region.previous_overlap =
        std::min(4 * static_cast<double>(used) / static_cast<double>(count), 1.0);
    region.previous_doubt = 1 - trusted / static_cast<double>(used);
  }
};

}  // namespace freqtrack::detail
