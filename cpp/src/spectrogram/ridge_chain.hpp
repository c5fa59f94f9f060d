// Viterbi along a spectrogram. In each block a line is at some bin, and is either there or absent.
// An absent line keeps its place, and drifts only at a cost, so it does not hop in a fade.
#pragma once

#include <functional>
#include <vector>

#include "freqtrack/iq_view.hpp"
#include "simd/instruction_set.hpp"

namespace freqtrack::detail {

/// Log-probabilities, in nats.
struct RidgeCosts {
  static constexpr Index kReach = 7;         ///< The most bins from one block to the next.
  static constexpr float kStep = 1.2F;       ///< For each bin that a line moves.
  static constexpr float kPresence = 0.62F;  ///< Makes the chances of those steps sum to one.
  static constexpr float kDrift = 0.5F;      ///< For each bin that an absent line moves.
  static constexpr float kOnset = 8;         ///< For appearing; one bin of noise seldom pays it.
};

struct RidgePath {
  struct Cell {
    Index row;
    Index state;  ///< Unwrapped on a circle.
  };
  std::vector<Cell> cells;  ///< Where the line is present.
  double evidence = 0;
};

/// The best scores of the paths that end in one block. `shift` is yet to be taken off them.
struct RidgeRow {
  const float* present;
  const float* absent;
  float shift;
  Index states;
  bool circular;
};

/// out[i] = max over j within reach of max(present[j], absent[j] - onset) - cost |i - j|.
/// `padded` is scratch, with a reach of impossible scores at each end.
FREQTRACK_DECLARE_KERNEL(void take_ridge_steps(RidgeRow before, float onset, float cost,
                                               float* padded, float* out))

class RidgeChain {
 public:
  /// `score(row, out)` writes each state's log-likelihood ratio of a line against none.
  RidgePath best_path(Index rows, Index states, bool circular,
                      const std::function<void(Index, float*)>& score);

 private:
  [[nodiscard]] RidgePath trace_back(Index rows) const;

  Index states_ = 0;
  bool circular_ = false;
  std::vector<float> present_;  ///< (rows, states): the best score of a path that ends there.
  std::vector<float> absent_;
  std::vector<float> padded_;
};

}  // namespace freqtrack::detail
