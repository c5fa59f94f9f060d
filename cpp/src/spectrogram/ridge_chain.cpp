#include "spectrogram/ridge_chain.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <limits>

namespace freqtrack::detail {
namespace {

using Costs = RidgeCosts;
using Scores = Eigen::Map<Eigen::ArrayXf>;

constexpr float kImpossible = std::numeric_limits<float>::lowest() / 2;
constexpr Index kRowsUnshifted = 16;  // Then the best score is set to zero, to keep their digits.

}  // namespace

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
  const auto take_steps = FREQTRACK_KERNEL(take_ridge_steps);
  double shifted = 0;
  float best = 0;
  for (Index row = 0; row < rows; ++row) {
    Scores present(&present_[row * states], states);
    Scores absent(&absent_[row * states], states);
    if (row == 0) {
      present.setConstant(-Costs::kOnset / 2);
      absent.setZero();
    } else {
      const RidgeRow before{present.data() - states, absent.data() - states, best, states,
                            circular};
      take_steps(before, Costs::kOnset, Costs::kStep, padded_.data(), present.data());
      take_steps(before, 0, Costs::kDrift, padded_.data(), absent.data());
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
