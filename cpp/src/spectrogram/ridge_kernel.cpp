// One block of the ridge's Viterbi. The compiler turns these loops into vectors.
#include <algorithm>
#include <array>

#include "simd/target.hpp"
#include "spectrogram/line_score.hpp"
#include "spectrogram/ridge_chain.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

template <Index Bins>
void step_by(float cost, const float* __restrict from, Index count, float* __restrict to) {
  const float paid = cost * Bins;
  for (Index i = 0; i < count; ++i) {
    to[i] = std::max(from[i + Bins], std::max(from[i], from[i + 2 * Bins]) - paid);
  }
}

}  // namespace

void line_scores(float* heights, Index count) {
  for (Index i = 0; i < count; ++i) heights[i] = line_score(heights[i]);
}

void take_ridge_steps(RidgeRow before, float onset, float cost, float* padded, float* out) {
  float* middle = padded + RidgeCosts::kReach;
  for (Index i = 0; i < before.states; ++i) {
    middle[i] = std::max(before.present[i], before.absent[i] - onset) - before.shift;
  }
  for (Index i = 0; before.circular && i < RidgeCosts::kReach; ++i) {
    middle[before.states + i] = middle[i];
    middle[-1 - i] = middle[before.states - 1 - i];
  }
  // Three passes reach that far, in pieces that stay in the nearest cache.
  static_assert(RidgeCosts::kReach == 1 + 2 + 4);
  constexpr Index kPiece = 512;
  std::array<float, kPiece + 12> once;
  std::array<float, kPiece + 8> twice;
  for (Index first = 0; first < before.states; first += kPiece) {
    const Index count = std::min(kPiece, before.states - first);
    step_by<1>(cost, padded + first, count + 12, once.data());
    step_by<2>(cost, once.data(), count + 8, twice.data());
    step_by<4>(cost, twice.data(), count, out + first);
  }
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
