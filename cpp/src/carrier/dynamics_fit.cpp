#include "carrier/dynamics_fit.hpp"

#include <algorithm>

namespace freqtrack::detail {
namespace {

constexpr int kLargestDecade = 2;  // Of a variance.
constexpr int kSmallestDecade = -34;
constexpr double kCostOfParameter = 1.5;  // In nats. Chance seldom gains as much.
constexpr double kHopeless = 50;          // Nats above the best, past which a scan gives up.
constexpr double kOutlierScore = 14;      // Squared deviations: once in 5,000 by chance.
constexpr Index kOutlierReach = 3;        // Within this many steps, one impulse explains them all.
constexpr std::size_t kThinning = 3;
constexpr std::size_t kFewestThinned = 16;
constexpr double kCostOfOverlap = 0.35;  // Nats a step, of taking a smoothed walk for a plain one.
constexpr int kFitRounds = 3;
constexpr int kLeewayRounds = 8;

/// The likelihood is flat in a variance that is too small to matter, so each search starts above.
void optimize(const CarrierReadings& readings, Dynamics& dynamics, double Dynamics::* variance) {
  double best = 0;
  dynamics.*variance = 0;
  const double without = negative_log_likelihood(readings, dynamics);
  double least = kInfinity;
  const auto attempt = [&](double value) {
    dynamics.*variance = value;
    const double cost = negative_log_likelihood(readings, dynamics);
    if (cost < least) std::tie(least, best) = std::pair(cost, value);
    return cost;
  };
  for (int decade = kLargestDecade; decade > kSmallestDecade; decade -= 2) {
    const double cost = attempt(std::pow(10.0, decade));
    if (cost > least + kHopeless || std::abs(cost - without) < 0.1) break;
  }
  for (const double factor : {10.0, 3.16, 1.78, 1.33}) {
    if (least >= without) break;
    const double middle = best;
    if (attempt(middle * factor); best == middle) attempt(middle / factor);
  }
  dynamics.*variance = least + kCostOfParameter < without ? best : 0;
}

/// An impulse's variance of greatest likelihood is (pull^2 - stiffness) / stiffness^2, with both
/// taken as they would be without its leeway. Returns whether any came or went.
bool grant_leeway(CarrierReadings& readings, const std::vector<CarrierState>& states) {
  const auto count = static_cast<Index>(states.size());
  std::vector<double> scores(count);
  std::vector<std::array<double, 4>> wanted(count);
  bool changed = false;
  for (Index t = 0; t < count; ++t) {
    for (std::size_t kind = 0; kind < 4; ++kind) {
      double& leeway = readings.steps[t].leeway[kind];
      const double stiffness = states[t].stiffness[kind];
      if (!(stiffness > 0)) continue;
      const double left = std::max(1 - leeway * stiffness, 1e-9);
      const double score = square(states[t].pull[kind]) / (stiffness * left);
      const double variance = (score - 1) * left / stiffness;
      if (leeway > 0) {
        changed = changed || score < kOutlierScore;
        leeway = score < kOutlierScore ? 0 : variance;
      } else if (score > std::max(scores[t], kOutlierScore)) {
        scores[t] = score;
        wanted[t] = {};
        wanted[t][kind] = variance;
      }
    }
  }
  for (Index t = 0; t < count; ++t) {
    const auto near = scores.begin() + std::max<Index>(t - kOutlierReach, 0);
    const auto far = scores.begin() + std::min(t + kOutlierReach + 1, count);
    if (scores[t] == 0 || std::max_element(near, far) != scores.begin() + t) continue;
    for (std::size_t kind = 0; kind < 4; ++kind) readings.steps[t].leeway[kind] += wanted[t][kind];
    changed = true;
  }
  return changed;
}

Dynamics likeliest_dynamics(CarrierReadings& readings, PriorKind kind) {
  // A line that starts broad lets the track's own bends show first.
  Dynamics dynamics{0.01, 0, 0, kind != PriorKind::walk};
  const auto main = dynamics.sloped ? &Dynamics::bend : &Dynamics::walk;
  optimize(readings, dynamics, main);
  for (int round = 0; round < kFitRounds; ++round) {
    optimize(readings, dynamics, &Dynamics::width);
    optimize(readings, dynamics, main);
    if (dynamics.sloped) optimize(readings, dynamics, &Dynamics::walk);
    const bool changed = grant_leeway(readings, smooth_carrier(readings, dynamics));
    if (!changed && round > 0) break;
  }
  if (kind != PriorKind::automatic) return dynamics;
  Dynamics level{dynamics.width, 0, 0, false};
  optimize(readings, level, &Dynamics::walk);
  const bool simpler =
      negative_log_likelihood(readings, level) < negative_log_likelihood(readings, dynamics);
  return simpler ? level : dynamics;
}

}  // namespace

Dynamics fit_dynamics(CarrierReadings readings, PriorKind kind) {
  const Dynamics dynamics = likeliest_dynamics(readings, kind);
  const std::size_t count = readings.steps.size();
  if (dynamics.walk + dynamics.bend == 0 || count < kFewestThinned * kThinning) return dynamics;
  // Windows overlap, and so smooth a line's own width into what looks like motion. Readings further
  // apart tell the two, unless they miss motion that is real.
  CarrierReadings thinned = readings;
  for (std::size_t t = 0; t < count; ++t) {
    if (t % kThinning != 0) thinned.steps[t].variance = kInfinity;
  }
  const Dynamics apart = likeliest_dynamics(thinned, kind);
  const double lost =
      negative_log_likelihood(readings, apart) - negative_log_likelihood(readings, dynamics);
  return (dynamics.walk > 0 || apart.width > dynamics.width) &&
                 lost < kCostOfOverlap * static_cast<double>(count)
             ? apart
             : dynamics;
}

std::vector<CarrierState> smooth_robustly(CarrierReadings readings, const Dynamics& dynamics) {
  std::vector<CarrierState> states = smooth_carrier(readings, dynamics);
  for (int round = 0; round < kLeewayRounds && grant_leeway(readings, states); ++round) {
    states = smooth_carrier(readings, dynamics);
  }
  return states;
}

}  // namespace freqtrack::detail
