#include "fold/tissue.hpp"

#include <algorithm>
#include <cmath>

#include "samples/borders.hpp"
#include "support/pool.hpp"
#include "support/tally.hpp"

namespace freqtrack::detail {
namespace {

constexpr float kLeastSupport = 0.25F;  // Of the mean in a gate's region.

/// The log odds that a gate and its neighbours give by themselves.
float support_at(const Frame& frame, Index gate) {
  float odds = frame.own_odds[gate];
  frame.shape.for_each_neighbour(
      gate, [&](Index other, bool /*across*/) { odds *= frame.own_odds[other]; });
  return std::log(odds);
}

}  // namespace

void find_witnesses(const Regions& regions, Frame& frame) {
  if (frame.clutter.empty()) return;
  const Index size = frame.shape.size();
  Scratch<float> support(size);
  Scratch<Tally> usual(regions.count());
  for (Index gate = 0; gate < size; ++gate) {
    if (frame.role[gate] < Role::echo) continue;
    support[gate] = support_at(frame, gate);
    usual[regions.of(gate)].add(support[gate]);
  }
  std::vector<std::int32_t>& witnesses = frame.witnesses;
  witnesses.assign(size, -1);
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
}

void show_tissue(const Echo& echo, Frame& frame) {
  if (!has_clutter(echo)) return;
  const TissueTest is_tissue(echo);
  for (Index gate = 0; gate < frame.shape.size(); ++gate) {
    const LocalClutter clutter = frame.clutter[gate];
    if (!is_tissue(clutter)) continue;
    double& frequency = frame.frequency[gate];
    const double tissue = clutter.frequency;
    const double flow = frame.frequency[frame.witness_of(gate)];
    const bool still = std::abs(frequency) < kAtRest;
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
