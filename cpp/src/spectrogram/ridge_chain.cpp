#include "spectrogram/ridge_chain.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <limits>

namespace freqtrack::detail {
namespace {

using Costs = RidgeCosts;
using Scores = Eigen::Map<Eigen::ArrayXf>;

constexpr float kImpossible = std::numeric_limits<float>::lowest() / 2;
constexpr Index kRowsUnshifted = 16;  // Then the best score is set to zero, to keep their digits.

template <Index Bins>
void step_by(float cost, const float* __restrict from, Index count, float* __restrict to) {
  const float paid = cost * Bins;
  for (Index i = 0; i < count; ++i) {
    to[i] = std::max(from[i + Bins], std::max(from[i], from[i + 2 * Bins]) - paid);
  }
}

}  // namespace

/// out[i] = max over j within reach of padded_[kReach + j] - cost |i - j|: steps of 1, 2 and 4.
void RidgeChain::take_steps(float cost, float* out) {
  static_assert(Costs::kReach == 1 + 2 + 4);
  float* middle = &padded_[Costs::kReach];
  for (Index i = 0; circular_ && i < Costs::kReach; ++i) {
    middle[states_ + i] = middle[i];
    middle[-1 - i] = middle[states_ - 1 - i];
  }
  // In pieces that stay in the nearest cache.
  constexpr Index kPiece = 512;
  std::array<float, kPiece + 12> once;
  std::array<float, kPiece + 8> twice;
  for (Index first = 0; first < states_; first += kPiece) {
    const Index count = std::min(kPiece, states_ - first);
    step_by<1>(cost, &padded_[first], count + 12, once.data());
    step_by<2>(cost, once.data(), count + 8, twice.data());
    step_by<4>(cost, twice.data(), count, out + first);
  }
}

RidgePath RidgeChain::best_path(Index rows, Index states, bool circular,
                                const std::function<void(Index, float*)>& score) {
  states_ = states;
  circular_ = circular;
  if (static_cast<Index>(present_.size()) < rows * states) {
    present_.resize(rows * states);
    absent_.resize(rows * states);
  }
  padded_.assign(states + 2 * Costs::kReach, kImpossible);
  Eigen::ArrayXf own(states);
  Scores before(&padded_[Costs::kReach], states);
  double shifted = 0;
  float best = 0;
  for (Index row = 0; row < rows; ++row) {
    Scores present(&present_[row * states], states);
    Scores absent(&absent_[row * states], states);
    if (row == 0) {
      present.setConstant(-Costs::kOnset / 2);
      absent.setZero();
    } else {
      const Scores was_present(present.data() - states, states);
      const Scores was_absent(absent.data() - states, states);
      before = was_present.max(was_absent - Costs::kOnset) - best;
      take_steps(Costs::kStep, present.data());
      before = was_present.max(was_absent) - best;
      take_steps(Costs::kDrift, absent.data());
    }
    score(row, own.data());
    present += own - Costs::kPresence;
    best = (rows - 1 - row) % kRowsUnshifted == 0 ? present.max(absent).maxCoeff() : 0;
    shifted += best;
  }
  RidgePath path = trace_back(rows);
  path.evidence = shifted;
  return path;
}

RidgePath RidgeChain::trace_back(Index rows) const {
  RidgePath path;
  Index state = 0;
  bool is_present = false;
  for (Index row = rows - 1; row >= 0; --row) {
    const bool last = row == rows - 1;
    const float step = last ? 0 : is_present ? Costs::kStep : Costs::kDrift;
    const float onset = is_present ? Costs::kOnset : 0;
    const Index next = state;
    float best = kImpossible;
    for (Index from = last ? 0 : next - Costs::kReach;
         from < (last ? states_ : next + Costs::kReach + 1); ++from) {
      if (!circular_ && (from < 0 || from >= states_)) continue;
      const Index cell = row * states_ + (circular_ ? from & (states_ - 1) : from);
      const float score = std::max(present_[cell], absent_[cell] - onset) -
                          step * static_cast<float>(std::abs(from - next));
      if (score <= best) continue;
      best = score;
      state = from;
      is_present = present_[cell] > absent_[cell] - onset;
    }
    if (is_present) path.cells.push_back({row, state});
  }
  std::reverse(path.cells.begin(), path.cells.end());
  return path;
}

}  // namespace freqtrack::detail
