#include "components/association.hpp"

#include <algorithm>
#include <array>
#include <tuple>

#include "support/cycles.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {
namespace {

constexpr std::size_t kHypotheses = 6;
// The slope's change in a gate, in resolutions. The likeliest is taken for each line.
constexpr std::array<double, 3> kBends{0.003, 0.02, 0.15};
constexpr double kMeasurementError = 0.15;  // In resolutions.
// Closer than this, in resolutions, one peak takes both echoes and the other a side lobe.
constexpr double kMergeDistance = 1.4;
constexpr double kMergedBlur = 400;  // In variance. The error is alike over a whole crossing.
constexpr double kOutlierDensity = 0.02;
constexpr Index kLinesCompared = 6;  // So that one line in error does not mislead the rest.
constexpr double kPowerMemory = 40;  // Gates.

using Order = std::array<std::uint8_t, kMostEchoes>;

std::vector<Order> all_orders(int count) {
  Order order{0, 1, 2, 3};
  std::vector<Order> orders{order};
  while (std::next_permutation(order.begin(), order.begin() + count)) orders.push_back(order);
  return orders;
}

struct Peak {
  double frequency;
  double variance;  ///< Infinite if it is absent.
  double power;
  double clarity;  ///< From zero, where it merges with another echo, to one.
};

struct Target {
  double frequency = 0;
  double slope = 0;
  std::array<double, 3> covariance{1, 0, 0};  ///< Frequency, mixed, slope.
  double power = 0;
  double seen = 0;
  double misses = 0;

  void predict(double bend, double steepest) {
    frequency += slope;
    const auto [f, m, s] = covariance;
    covariance = {f + 2 * m + s + bend, m + s, s + bend};
    if (covariance[0] < 0.05 && misses < 6) return;
    // It is lost, and may turn up anywhere.
    covariance = {1, 0, steepest};
    slope = misses = 0;
  }

  /// Returns minus the log density of the peak.
  double update(const Peak& peak) {
    if (!std::isfinite(peak.variance)) return 0;
    const double miss = short_step(peak.frequency - frequency);
    const auto [f, m, s] = covariance;
    const double variance = f + peak.variance;
    const double density =
        f > 0.05 ? 0.3 : std::exp(-square(miss) / (2 * variance)) / std::sqrt(2 * kPi * variance);
    const bool outlier = density < kOutlierDensity;
    misses = outlier ? misses + peak.clarity : misses * (1 - peak.clarity);
    // An echo's power in one gate is exponential about its mean. Gates may repeat each other.
    const double ratio = seen > 0 ? peak.power / power + 1e-2 : 1;
    const double cost = std::min(ratio - std::log(ratio) - 1, 3.0) * seen / (seen + 5) / 2;
    if (!outlier) {
      frequency += f / variance * miss;
      slope += m / variance * miss;
      covariance = {f - f * f / variance, m - f * m / variance, s - m * m / variance};
      seen = std::min(seen + peak.clarity, kPowerMemory);
      power += (peak.power - power) * peak.clarity / seen;
    }
    return peak.clarity * cost - std::log(density + kOutlierDensity);
  }
};

/// Beside a stronger echo, a peak's place is as uncertain as the two are close.
std::array<Peak, kMostEchoes> peaks_of(const Component* gate, int count,
                                       const AssociationScale& scale) {
  std::array<Peak, kMostEchoes> peaks{};
  for (int k = 0; k < count; ++k) {
    double blur = 1;
    double clarity = 1;
    for (int j = 0; j < count; ++j) {
      if (j == k || gate[j].power <= scale.least_power) continue;
      const double apart =
          std::abs(short_step(gate[k].frequency - gate[j].frequency)) / scale.resolution;
      const double merged = 1 / (1.001 + square(square(square(square(apart / kMergeDistance)))));
      blur += merged * kMergedBlur * std::min(gate[j].power / (gate[k].power + 1e-30), 1.0);
      clarity *= 1 - merged;
    }
    const bool present = gate[k].power > scale.least_power && gate[k].own_power > scale.least_power;
    peaks[k] = {gate[k].frequency,
                present ? blur * square(kMeasurementError * scale.resolution) : kInfinity,
                gate[k].own_power, clarity};
  }
  return peaks;
}

struct Assignment {
  double cost = 0;
  std::array<Target, kMostEchoes> targets{};
  std::uint8_t parent = 0;
  std::uint8_t order = 0;
};

/// Returns the cost, and leaves each gate's order in `chosen`.
double search_orders(const Component* line, Index gates, int count, const AssociationScale& scale,
                     double bend, const std::vector<Order>& orders,
                     std::vector<std::uint8_t>& chosen) {
  std::vector<std::array<std::uint8_t, 2>> trail(gates * kHypotheses);
  std::vector<Assignment> beam(1);
  for (Target& target : beam[0].targets) target.covariance[2] = square(scale.resolution);
  std::vector<Assignment> next;
  std::vector<const Assignment*> ranking;
  for (Index t = 0; t < gates; ++t) {
    if (t % 1024 == 1023) checkpoint();
    const auto peaks = peaks_of(line + t * count, count, scale);
    next.clear();
    for (std::size_t parent = 0; parent < beam.size(); ++parent) {
      for (int k = 0; k < count; ++k)
        beam[parent].targets[k].predict(square(bend * scale.resolution), square(scale.resolution));
      for (std::size_t i = 0; i < (t == 0 ? 1 : orders.size()); ++i) {
        Assignment& own = next.emplace_back(beam[parent]);
        // Where nothing speaks for a change, the order stays.
        own.cost += i != own.order ? 1 : 0;
        own.parent = static_cast<std::uint8_t>(parent);
        own.order = static_cast<std::uint8_t>(i);
        for (int k = 0; k < count; ++k) own.cost += own.targets[k].update(peaks[orders[i][k]]);
      }
    }
    ranking.clear();
    for (const Assignment& own : next) ranking.push_back(&own);
    std::sort(ranking.begin(), ranking.end(), [](const auto* a, const auto* b) {
      return std::tie(a->cost, a->order) < std::tie(b->cost, b->order);
    });
    beam.clear();
    for (const Assignment* ranked : ranking) {
      const Assignment& own = *ranked;
      if (beam.size() == kHypotheses || own.cost > ranking[0]->cost + 30) break;
      // Near copies of a better one would crowd out the true alternatives.
      const auto is_copy = [&](const Assignment& other) {
        double apart = 0;
        for (int k = 0; k < count; ++k) {
          apart += std::abs(short_step(own.targets[k].frequency - other.targets[k].frequency)) +
                   10 * std::abs(own.targets[k].slope - other.targets[k].slope);
        }
        return other.order == own.order && apart < 0.3 * scale.resolution;
      };
      if (std::any_of(beam.begin(), beam.end(), is_copy)) continue;
      trail[t * kHypotheses + beam.size()] = {own.parent, own.order};
      beam.push_back(own);
    }
  }
  chosen.resize(gates);
  for (Index t = gates - 1, place = 0; t >= 0; --t) {
    chosen[t] = trail[t * kHypotheses + place][1];
    place = trail[t * kHypotheses + place][0];
  }
  return beam[0].cost;
}

void reorder(Component* gate, int count, const Order& order) {
  std::array<Component, kMostEchoes> before{};
  std::copy_n(gate, count, before.begin());
  for (int k = 0; k < count; ++k) gate[k] = before[order[k]];
}

/// Where echoes merge, their peaks give way to the smoothed tracks (Rauch, Tung and Striebel).
void bridge_crossings(Component* line, Index gates, int count, const AssociationScale& scale,
                      double bend) {
  struct Step {
    Target predicted;
    Target filtered;
    double clarity;
  };
  std::vector<Step> steps(gates * count);
  std::array<Target, kMostEchoes> targets{};
  for (Target& target : targets) target.covariance[2] = square(scale.resolution);
  for (Index t = 0; t < gates; ++t) {
    const auto peaks = peaks_of(line + t * count, count, scale);
    for (int k = 0; k < count; ++k) {
      Step& step = steps[t * count + k];
      targets[k].predict(square(bend * scale.resolution), square(scale.resolution));
      step.predicted = targets[k];
      targets[k].update(peaks[k]);
      step.filtered = targets[k];
      step.clarity = peaks[k].clarity;
    }
  }
  for (Index i = (gates - 1) * count - 1; i >= 0; --i) {
    const Step& next = steps[i + count];
    const auto [pf, pm, ps] = next.predicted.covariance;
    if (pf >= 1) continue;  // The track was lost here.
    const double miss = next.filtered.frequency - next.predicted.frequency;
    const double turn = next.filtered.slope - next.predicted.slope;
    const double determinant = pf * ps - pm * pm;
    const double u = (ps * miss - pm * turn) / determinant;
    const double v = (pf * turn - pm * miss) / determinant + u;
    Target& own = steps[i].filtered;
    const auto [f, m, s] = own.covariance;
    own.frequency += f * u + m * v;
    own.slope += m * u + s * v;
  }
  for (int k = 0; k < count; ++k) {
    for (Index first = 0, last = 0; first < gates; first = ++last) {
      while (last < gates && steps[last * count + k].clarity < 0.9) ++last;
      // Echoes that stay close are better served by their peaks.
      if (first == 0 || last == gates || last - first > gates / 3) continue;
      const double before = line[(first - 1) * count + k].power;
      const double after = line[last * count + k].power;
      for (Index t = first; t < last; ++t) {
        Component& own = line[t * count + k];
        own.frequency = static_cast<float>(wrapped(steps[t * count + k].filtered.frequency));
        own.own_power = static_cast<float>((before + after) / 2);
      }
    }
  }
}

}  // namespace

void associate_along(Component* line, Index gates, int count, const AssociationScale& scale) {
  const std::vector<Order> orders = all_orders(count);
  double least = kInfinity;
  double likeliest = kBends[0];
  std::vector<std::uint8_t> best(gates);
  std::vector<std::uint8_t> chosen;
  for (const double bend : kBends) {
    const double cost = search_orders(line, gates, count, scale, bend, orders, chosen);
    if (!(cost < least)) break;
    least = cost;
    likeliest = bend;
    best.swap(chosen);
  }
  for (Index t = 0; t < gates; ++t) reorder(line + t * count, count, orders[best[t]]);
  bridge_crossings(line, gates, count, scale, likeliest);
}

void match_line(Component* line, Index earlier, Index gates, int count,
                const AssociationScale& scale) {
  std::array<std::array<double, kMostEchoes>, kMostEchoes> likeness{};
  const Index compared = std::min(earlier, kLinesCompared) * gates;
  const Component* before = line - compared * count;
  for (Index t = 0; t < compared; ++t) {
    for (int k = 0; k < count; ++k) {
      for (int j = 0; j < count; ++j) {
        const Component& a = before[t * count + k];
        const Component& b = line[t % gates * count + j];
        const double near =
            1 / (1 + square(short_step(a.frequency - b.frequency) / scale.resolution));
        // Between unrelated lines, this pairs the strongest with the strongest.
        likeness[k][j] += std::sqrt(static_cast<double>(a.power) * b.power) * (1 + near);
      }
    }
  }
  const auto total = [&](const Order& order) {
    double sum = 0;
    for (int k = 0; k < count; ++k) sum += likeness[k][order[k]];
    return sum;
  };
  const std::vector<Order> orders = all_orders(count);
  const Order best =
      *std::max_element(orders.begin(), orders.end(),
                        [&](const auto& a, const auto& b) { return total(a) < total(b); });
  for (Index t = 0; t < gates; ++t) reorder(line + t * count, count, best);
}

}  // namespace freqtrack::detail
