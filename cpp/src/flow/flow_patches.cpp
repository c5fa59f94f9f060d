#include "flow/flow_patches.hpp"

#include <algorithm>
#include <cmath>

#include "support/pool.hpp"

namespace freqtrack::detail {
namespace {

constexpr Steps kReach = 2;  // Cycles, each way.
constexpr int kMostRounds = 12;
// In nats for each independent sample, for a change of a cycle since the frame before. It is far
// under what a band gives, since systole changes the flow by that much.
constexpr double kChangeCost = 0.3;
// In nats for a cycle of a patch's mean speed: a PRF suits its flow. That is one fact about the
// patch. Counted in each cell, it would outweigh the walls of a wide vessel.
constexpr double kMeanSpeedCost = 1;

int wall_cost(const PairCosts& pair, Steps steps) {
  return pair.wall[std::clamp(steps, -kStillState, kStillState) + kStillState];
}

struct Patch {
  std::array<double, 2 * kReach + 1> cost{};  ///< By its move, with the others held.
  Index cells = 0;
  Steps move = 0;
  double gain = 0;
  bool waits = false;  ///< For a neighbour that gains more.
};

class Patches {
 public:
  Patches(const PatchProblem& problem, std::vector<Steps>& steps)
      : problem_(problem), shape_(problem.chain.shape), steps_(steps), patch_of_(shape_.size()) {}

  /// Returns whether any would gain by a move.
  bool weigh() {
    std::fill(patch_of_.begin(), patch_of_.end(), -1);
    patches_.clear();
    contacts_.clear();
    for (Index seed = 0; seed < shape_.size(); ++seed) {
      if (steps_[seed] != kNoSteps && patch_of_[seed] < 0) gather(seed);
    }
    shape_.for_each_gate([&](Index cell, Index range) {
      if (steps_[cell] != kNoSteps) add_costs(cell, range);
    });
    bool any = false;
    for (Patch& patch : patches_) {
      const auto* best = std::min_element(patch.cost.begin(), patch.cost.end());
      patch.gain = patch.cost[kReach] - *best;
      patch.move = patch.gain > 0 ? static_cast<Steps>(best - patch.cost.begin()) - kReach : 0;
      any = any || patch.move != 0;
    }
    return any;
  }

  void move() {
    for (const auto& [a, b] : contacts_)
      patches_[patches_[a].gain < patches_[b].gain ? a : b].waits = true;
    for (Index cell = 0; cell < shape_.size(); ++cell) {
      if (patch_of_[cell] < 0 || patches_[patch_of_[cell]].waits) continue;
      steps_[cell] += kStatesACycle * patches_[patch_of_[cell]].move;
    }
  }

  /// The costs of many cells share the model's errors, so they count as their root.
  void write_doubts(std::vector<float>& doubt) const {
    Scratch<float> by_patch;
    for (const Patch& patch : patches_) {
      const double unit =
          kCostsANat * std::sqrt(1 + static_cast<double>(patch.cells) * problem_.weight);
      double odds = 0;
      for (const double cost : patch.cost)
        odds += std::exp(std::min((patch.cost[kReach] - cost) / unit, 30.0));
      by_patch.push_back(static_cast<float>(1 - 1 / odds));
    }
    for (Index cell = 0; cell < shape_.size(); ++cell)
      doubt[cell] = patch_of_[cell] < 0 ? 0 : by_patch[patch_of_[cell]];
  }

 private:
  void gather(Index seed) {
    const auto own = static_cast<std::int32_t>(patches_.size());
    Patch& patch = patches_.emplace_back();
    patch_of_[seed] = own;
    for (pending_.push_back(seed); !pending_.empty(); ++patch.cells) {
      const Index cell = pending_.back();
      pending_.pop_back();
      shape_.for_each_neighbour(cell, [&](Index other, bool /*across*/) {
        if (steps_[other] == kNoSteps || patch_of_[other] >= 0 ||
            is_tear(steps_[other], steps_[cell]))
          return;
        patch_of_[other] = own;
        pending_.push_back(other);
      });
    }
  }

  void add_costs(Index cell, Index range) {
    const std::int32_t own = patch_of_[cell];
    const auto add = [&](const auto& cost_at) {
      for (Steps move = -kReach; move <= kReach; ++move)
        patches_[own].cost[move + kReach] += cost_at(steps_[cell] + move * kStatesACycle);
    };
    const Cost* costs = problem_.chain.costs.at(cell / shape_.gates, range);
    const double a_step =
        kMeanSpeedCost * kCostsANat / static_cast<double>(kStatesACycle * patches_[own].cells);
    add([&](Steps steps) {
      return costs[state_of(steps) * CostVolume::kSide] + a_step * std::abs(steps);
    });
    if (problem_.previous != nullptr && !std::isnan(problem_.previous[cell])) {
      add([&](Steps steps) {
        const double change =
            std::abs(static_cast<double>(steps) / kStatesACycle - problem_.previous[cell]);
        return kChangeCost * kCostsANat * problem_.weight * std::min(change, 1.0);
      });
    }
    shape_.for_each_neighbour(cell, range, [&](Index other, bool across) {
      if (patch_of_[other] == own) return;
      const PairCosts& pair = problem_.chain.pairs[across ? 1 : 0];
      if (patch_of_[other] < 0) return add([&](Steps steps) { return wall_cost(pair, steps); });
      add([&](Steps steps) { return pair.between(steps - steps_[other]); });
      if (own < patch_of_[other]) contacts_.emplace_back(own, patch_of_[other]);
    });
  }

  const PatchProblem& problem_;
  const FrameShape& shape_;
  std::vector<Steps>& steps_;
  Scratch<std::int32_t> patch_of_;
  Scratch<Patch> patches_;
  Scratch<std::pair<std::int32_t, std::int32_t>> contacts_;
  Scratch<Index> pending_;
};

}  // namespace

ChainCost cost_of(const FlowChain& chain, const std::vector<Steps>& steps) {
  double cells = 0;
  double pairs = 0;
  chain.shape.for_each_gate([&](Index cell, Index range) {
    if (steps[cell] == kNoSteps) return;
    const Cost* costs = chain.costs.at(cell / chain.shape.gates, range);
    cells += costs[state_of(steps[cell]) * CostVolume::kSide] - costs[kNoFlow * CostVolume::kSide];
    chain.shape.for_each_neighbour(cell, range, [&](Index other, bool across) {
      const PairCosts& pair = chain.pairs[across ? 1 : 0];
      pairs += steps[other] == kNoSteps ? wall_cost(pair, steps[cell])
                                        : pair.between(steps[cell] - steps[other]) / 2.0;
    });
  });
  return {(cells + pairs) / kCostsANat, pairs / kCostsANat};
}

void settle_patches(const PatchProblem& problem, std::vector<Steps>& steps,
                    std::vector<float>& doubt) {
  Patches patches(problem, steps);
  for (int round = 0; patches.weigh() && round < kMostRounds; ++round) patches.move();
  patches.write_doubts(doubt);
}

}  // namespace freqtrack::detail
