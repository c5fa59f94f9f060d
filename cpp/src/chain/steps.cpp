#include "chain/steps.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kSlopeSpacing = 1.0 / 48;  // To the nearest whole number of states.
// In squared slope spacings. The jitter stands for the slopes between two of the lattice's,
// and the least turn lets a stiff track still reach the next one.
constexpr double kJitterVariance = 0.15;
constexpr double kLeastTurnVariance = 0.003;
constexpr double kMostTurnVariance = 50;
constexpr double kJumpProbability = 2e-5;

double scaled_square(const Walk& walk, double step) {
  return std::min(square(step) / walk.variance, 1e27);
}

/// Of minus `step_cost`.
PriorGradient step_gradient(const Walk& walk, double step) {
  const double z = scaled_square(walk, step);
  const double by_variance = (1 + walk.tail) * z / (2 * (1 + walk.tail * z));
  if (walk.tail == 0) return {by_variance, 0};
  return {by_variance, std::log1p(walk.tail * z) / (2 * walk.tail) - by_variance};
}

/// exp(-v) I_k(v): the law on the integers that has variance v exactly, however small v is.
double discrete_gaussian(Index k, double variance) {
  double term = std::exp(-variance);
  for (Index i = 1; i <= k; ++i) term *= variance / static_cast<double>(2 * i);
  double sum = 0;
  for (Index i = 1; term > 1e-17 * sum; ++i) {
    sum += term;
    term *= square(variance / 2) / static_cast<double>(i * (i + k));
  }
  return sum;
}

double two_sided_sum(const std::vector<double>& half) {
  return 2 * std::accumulate(half.begin(), half.end(), 0.0) - half[0];
}

}  // namespace

double step_cost(const Walk& walk, double step) {
  const double z = scaled_square(walk, step);
  if (walk.tail < 1e-100) return z / 2;
  return (1 + walk.tail) / (2 * walk.tail) * std::log1p(walk.tail * z);
}

std::vector<double> step_scores(const Walk& walk, const StateGrid& grid) {
  std::vector<double> scores(grid.states);
  for (Index d = 0; d < grid.states; ++d) {
    const Index shortest = grid.circular() ? std::min(d, grid.states - d) : d;
    scores[d] = -step_cost(walk, grid.spacing * static_cast<double>(shortest));
  }
  return scores;
}

double WalkSteps::weight_above(double floor, Index distance) const {
  const double weight = std::exp(log_weight[distance]);
  return weight > floor ? weight : 0;
}

WalkSteps::WalkSteps(const Walk& walk, const StateGrid& grid)
    : log_weight(grid.states),
      log_weight_gradient(grid.states),
      total(grid.states),
      log_total_gradient(grid.states) {
  const auto period = static_cast<double>(grid.cycles);
  const int turns =
      grid.circular() ? 1 + static_cast<int>(std::min(9 * std::sqrt(walk.variance), 60.0)) : 0;
  // Running sums over the distance give every state's total in linear time.
  std::vector<std::array<double, 3>> sums(grid.states);
  for (Index d = 0; d < grid.states; ++d) {
    if (grid.circular() && 2 * d > grid.states) {
      log_weight[d] = log_weight[grid.states - d];
      log_weight_gradient[d] = log_weight_gradient[grid.states - d];
    } else {
      const double shortest = grid.spacing * static_cast<double>(d);
      const double least_cost = step_cost(walk, shortest);
      double weight = 0;
      PriorGradient gradient{};
      for (int turn = -turns; turn <= turns; ++turn) {
        const double step = shortest + period * turn;
        const double share = std::exp(least_cost - step_cost(walk, step));
        const PriorGradient slope = step_gradient(walk, step);
        weight += share;
        for (int i = 0; i < 2; ++i) gradient[i] += share * slope[i];
      }
      log_weight[d] = std::log(weight) - least_cost;
      // Where folds differ, a heavy tail must not undo the rule that steps are under half a cycle.
      if (grid.cycles > 1 && walk.tail > 0 && shortest > 0.5) log_weight[d] = kImpossible;
      log_weight_gradient[d] = {gradient[0] / weight, gradient[1] / weight};
    }
    const double weight = std::exp(log_weight[d]);
    sums[d] = {weight, weight * log_weight_gradient[d][0], weight * log_weight_gradient[d][1]};
    for (int i = 0; i < 3 && d > 0; ++i) sums[d][i] += sums[d - 1][i];
  }
  for (Index q = 0; q < grid.states; ++q) {
    const Index below = grid.circular() ? 0 : q;
    const auto over_targets = [&](int i) {
      return sums[below][i] + sums[grid.states - 1 - below][i] - sums[0][i];
    };
    total[q] = over_targets(0);
    log_total_gradient[q] = {over_targets(1) / total[q], over_targets(2) / total[q]};
  }
}

LatticeSteps::LatticeSteps(const Smooth& smooth, const StateGrid& grid)
    : slope_states(std::max(1L, std::lround(kSlopeSpacing / grid.spacing))),
      jump(kJumpProbability) {
  const double spacing = grid.spacing * static_cast<double>(slope_states);
  const auto steepest = static_cast<Index>(0.499 / spacing);
  slopes = 2 * steepest + 1;
  for (Index r = -steepest; r <= steepest; ++r) {
    start.push_back(std::exp(-square(spacing * static_cast<double>(r) / kFirstSlopeDeviation) / 2));
  }
  const double start_total = std::accumulate(start.begin(), start.end(), 0.0);
  for (double& probability : start) probability /= start_total;

  const double own_variance = smooth.variance / square(spacing);
  const double variance = std::min(own_variance, kMostTurnVariance) + kLeastTurnVariance;
  for (Index k = 0; k < slopes; ++k) {
    const double probability = discrete_gaussian(k, variance);
    if (probability < 1e-4) break;
    turn.push_back(probability);
    // The heat equation gives the derivative by the variance.
    const double curvature = discrete_gaussian(std::abs(k - 1), variance) - 2 * probability +
                             discrete_gaussian(k + 1, variance);
    turn_gradient.push_back(own_variance < kMostTurnVariance ? own_variance * curvature / 2 : 0);
  }

  const double least = kJitterVariance * square(spacing);
  const double in_states = (least + smooth.jitter) / square(grid.spacing);
  const double reach = std::sqrt(in_states) * (smooth.jitter > 0 ? 4.5 : 2.5);
  const Index taps =
      1 + std::min<Index>(std::max(1L, std::lround(reach)), grid.states / grid.cycles / 2);
  // A sampled Gaussian so narrow would fall short of its variance; the added constant makes it up.
  const double width = in_states + 0.06 * std::exp(-4 * in_states);
  const double widening =
      (1 - 0.24 * std::exp(-4 * in_states)) * smooth.jitter / square(grid.spacing);
  for (Index d = 0; d < taps; ++d) {
    const double exponent = square(static_cast<double>(d)) / (2 * width);
    jitter.push_back(std::exp(-exponent));
    jitter_gradient.push_back(jitter.back() * exponent / width * widening);
  }
  const double total = two_sided_sum(jitter);
  const double log_total_gradient = two_sided_sum(jitter_gradient) / total;
  for (Index d = 0; d < taps; ++d) {
    jitter_gradient[d] = (jitter_gradient[d] - jitter[d] * log_total_gradient) * (1 - jump) / total;
    jitter[d] *= (1 - jump) / total;
  }
  if (smooth.jitter == 0) jitter_gradient.clear();
}

}  // namespace freqtrack::detail
