// The priors' transition probabilities on a grid, in double precision.
#pragma once

#include <array>
#include <vector>

#include "chain/chain.hpp"

namespace freqtrack::detail {

/// Minus the log density of a step, less its value at zero.
double step_cost(const Walk& walk, double step);

/// Minus that cost by the distance in states; on a circle, the shorter way round.
std::vector<double> step_scores(const Walk& walk, const StateGrid& grid);

/// A step between two states of a circle of so many, or of an interval for zero.
constexpr Index shorter_way(Index step, Index circle) {
  return step + circle * (Index{2 * step < -circle} - Index{2 * step > circle});
}

/// P(q -> p) = exp(log_weight[|p - q|]) / total[q]. A circle sums the steps over its turns.
struct WalkSteps {
  WalkSteps(const Walk& walk, const StateGrid& grid);

  /// Zero unless it is above the floor.
  [[nodiscard]] double weight_above(double floor, Index distance) const;

  std::vector<double> log_weight;
  std::vector<PriorGradient> log_weight_gradient;
  std::vector<double> total;
  std::vector<PriorGradient> log_total_gradient;
};

/// The smooth prior on a lattice of (slope, frequency). In one step the slope moves, then the
/// frequency moves by the slope and a jitter, or, rarely, jumps anywhere within half a cycle.
struct LatticeSteps {
  LatticeSteps(const Smooth& smooth, const StateGrid& grid);

  Index slopes = 0;                     ///< Odd; the middle one is zero.
  Index slope_states = 0;               ///< States a gate between neighbouring slopes.
  std::vector<double> start;            ///< By slope.
  std::vector<double> turn;             ///< By the distance between two slopes.
  std::vector<double> turn_gradient;    ///< Its derivative by the log variance.
  std::vector<double> jitter;           ///< By the distance in states.
  std::vector<double> jitter_gradient;  ///< By its logarithm; empty if the prior has none.
  double jump = 0;
};

/// The prior's standard deviation of the first slope.
inline constexpr double kFirstSlopeDeviation = 0.15;

}  // namespace freqtrack::detail
