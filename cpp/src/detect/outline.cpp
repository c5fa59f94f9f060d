// Belief propagation, in sweeps across the lines and along the gates. The first sweeps couple gates
// tightly, so that a faint echo is found over a long way. That leaves streaks, which the later,
// looser sweeps remove, since a streak is all border.
#include "detect/outline.hpp"

#include <algorithm>
#include <array>

#include "chain/echo_odds.hpp"
#include "model/parts.hpp"
#include "support/pool.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

/// The probability that an echo starts or ends between two neighbours, round by round.
constexpr std::array<float, 4> kChanges{kPresenceChange, 0.15F, 0.15F, 0.15F};
// One would be exact for a straight border, and lets the outline follow single specks.
constexpr double kSharing = 0.8;

constexpr float kClearEvidence = 5;  // Nats a gate.
// Noise says next to nothing, so a shorter border would be worth many gates of it. In a frame of
// clear echoes each gate must therefore give this much.
constexpr float kLeastEvidence = 0.23F;

/// Gates that share one sample share its evidence, and so the cost of a border beside them too.
float shared(float change, double oversampling) {
  return static_cast<float>(
      1 / (1 + std::pow((1 - change) / change, 1 / std::pow(oversampling, kSharing))));
}

}  // namespace

Scratch<float> pool_odds(const FrameShape& shape, const Echo& echo, const std::vector<float>& own,
                         float usual, std::vector<float>& odds, Team& team) {
  Scratch<float> message(shape.size(), 1);  // From the other direction's last sweep.
  Scratch<float> scratch(shape.size());
  const float clarity = usual / kClearEvidence;
  const float handicap = std::exp(-kLeastEvidence * clarity * clarity);
  const auto sweep = [&](Index runs, Index gap, Index length, Index step, float change) {
    for (Index gate = 0; gate < shape.size(); ++gate)
      odds[gate] = message[gate] *= own[gate] * handicap;
    team.for_each(ceil_divide(runs, kRunsAtOnce), [&](Index block, int /*worker*/) {
      const Index first = block * kRunsAtOnce;
      smooth_odds(&odds[first * gap], &scratch[first * gap], length, step,
                  std::min(kRunsAtOnce, runs - first), gap, change);
    });
    for (Index gate = 0; gate < shape.size(); ++gate) message[gate] = odds[gate] / message[gate];
  };
  Scratch<float> tight;
  for (std::size_t round = 0; round < kChanges.size(); ++round) {
    // The last round settles each gate within the outline that the ones before have drawn.
    const bool draws = round > 0 && round + 1 < kChanges.size();
    sweep(shape.gates, 1, shape.lines, shape.gates,
          shared(kChanges[round], draws ? oversampling_of(echo) : 1));
    sweep(shape.lines, shape.gates, shape.gates, 1,
          shared(kChanges[round], draws ? line_oversampling_of(echo) : 1));
    if (round == 0) {
      tight.assign(odds.begin(), odds.end());
      // The tight sweeps leave messages that hold each other up, which only a faint echo needs.
      const float most = std::pow(kPresenceChange, -2 * std::max(1 - clarity, 0.0F));
      for (float& held : message) held = std::min(held, most);
    }
    // A single line or range has no loops, and the tight coupling is all that it has.
    if (shape.lines == 1 || shape.gates == 1) break;
  }
  return tight;
}

}  // namespace freqtrack::detail
