// Belief propagation, in sweeps across the lines and along the gates. The first sweeps couple gates
// tightly, so that a faint echo is found over a long way. That leaves streaks, which the later,
// looser sweeps remove, since a streak is all border.
#include "detect/outline.hpp"

#include <algorithm>
#include <array>

#include "chain/echo_odds.hpp"
#include "detect/outline_sweeps.hpp"
#include "support/array_map.hpp"
#include "support/pool.hpp"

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

Scratch<float> pool_odds(const FrameShape& shape, std::array<double, 2> oversampling,
                         const std::vector<float>& own, float usual, std::vector<float>& odds,
                         Team& team) {
  const float clarity = usual / kClearEvidence;
  const float handicap = std::exp(-kLeastEvidence * clarity * clarity);
  const Index stride = padded(shape.gates);
  const Index size = shape.lines * stride;
  Scratch<float> arrays(3 * size, 1);
  const OddsSheets sheets{shape.lines, stride, arrays.data(), &arrays[size], &arrays[2 * size]};
  const auto row = [&](auto* sheet, Index line) {
    return array(sheet + line * stride, shape.gates);
  };
  team.for_each(shape.lines, [&](Index line, int /*worker*/) {
    row(arrays.data(), line) = handicap * array(&own[line * shape.gates], shape.gates);
  });
  const auto write_odds = [&](float* out) {
    team.for_each(shape.lines, [&](Index line, int /*worker*/) {
      array(out + line * shape.gates, shape.gates) =
          row(sheets.own, line) * row(sheets.from_line, line) * row(sheets.from_range, line);
    });
  };
  Scratch<float> tight(shape.size());
  // A single line or range has no loops, and the tight coupling is all that it has.
  const std::size_t rounds = shape.lines == 1 || shape.gates == 1 ? 1 : kChanges.size();
  for (std::size_t round = 0; round < rounds; ++round) {
    if (round == 1) {
      // The tight sweeps leave messages that hold each other up, which only a faint echo needs.
      const float most = std::pow(kPresenceChange, -2 * std::max(1 - clarity, 0.0F));
      array(sheets.from_line, size) = array(sheets.from_line, size).min(most);
    }
    // The last round settles each gate within the outline that the ones before have drawn.
    const bool draws = round > 0 && round + 1 < kChanges.size();
    const std::array changes{shared(kChanges[round], draws ? oversampling[0] : 1),
                             shared(kChanges[round], draws ? oversampling[1] : 1)};
    FREQTRACK_KERNEL(sweep_odds(sheets, changes, team));
    if (round == 0) write_odds(tight.data());
  }
  write_odds(odds.data());
  return tight;
}

}  // namespace freqtrack::detail
