#include "fold/tissue.hpp"

#include <algorithm>
#include <cmath>

#include "model/parts.hpp"
#include "support/tally.hpp"

namespace freqtrack::detail {
namespace {

constexpr float kLeastSupport = 0.25F;  // Of the mean in a gate's region.
constexpr double kNearlyStill = 0.1;

/// The log odds that a gate and its neighbours give by themselves.
float support_at(const Frame& frame, Index gate) {
  float odds = frame.own_odds[gate];
  frame.shape.for_each_neighbour(
      gate, [&](Index other, bool /*across*/) { odds *= frame.own_odds[other]; });
  return std::log(odds);
}

}  // namespace

Scratch<std::int32_t> find_witnesses(const Frame& frame, const Regions& regions) {
  if (frame.clutter.empty()) return {};
  const Index size = frame.shape.size();
  Scratch<float> support(size);
  Scratch<Tally> usual(regions.count());
  for (Index gate = 0; gate < size; ++gate) {
    if (frame.role[gate] < Role::echo) continue;
    support[gate] = support_at(frame, gate);
    usual[regions.of(gate)].add(support[gate]);
  }
  Scratch<std::int32_t> witnesses(size, -1);
  for (Index gate = 0; gate < size; ++gate) {
    if (support[gate] > 0 && support[gate] > kLeastSupport * usual[regions.of(gate)].mean)
      witnesses[gate] = static_cast<std::int32_t>(gate);
  }
  grow(
      frame.shape,
      [&](Index gate) { return witnesses[gate] < 0 && frame.distance[gate] <= kBridge; },
      [&](Index gate, Index from) {
        if (witnesses[from] < 0) return false;
        witnesses[gate] = witnesses[from];
        return true;
      });
  for (Index gate = 0; gate < size; ++gate) {
    if (witnesses[gate] < 0) witnesses[gate] = static_cast<std::int32_t>(gate);
  }
  return witnesses;
}

void show_tissue(const Echo& echo, const Scratch<std::int32_t>& witnesses, Frame& frame) {
  if (!has_clutter(echo)) return;
  const double log_noise = std::log(noise_power_of(echo));
  for (Index gate = 0; gate < frame.shape.size(); ++gate) {
    const LocalClutter clutter = frame.clutter[gate];
    if (!(clutter.log_power > log_noise)) continue;
    double& frequency = frame.frequency[gate];
    const double tissue = clutter.frequency;
    const double flow = frame.frequency[witnesses[gate]];
    const bool still = std::abs(frequency) < kNearlyStill;
    if (frame.odds[gate] >= 1) {
      if (frequency * flow < 0 && !still) frequency = tissue;
    } else if (frame.distance[gate] > kBridge || still) {
      frequency = tissue;
    } else {
      frequency = std::clamp(frequency, std::min(tissue, flow), std::max(tissue, flow));
    }
  }
}

}  // namespace freqtrack::detail
