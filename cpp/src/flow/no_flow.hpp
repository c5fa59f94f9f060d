// The cost of the state "no flow": how much likelier a cell's best flow is than tissue alone.
#pragma once

#include "flow/band_law.hpp"
#include "simd/waves.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// In nats for each independent sample. `shape` is the best state's ratio, which is blind to power.
FREQTRACK_INLINE Reals evidence_of_flow(const FlowEvidence& evidence, Index line, Index t,
                                        Reals shape) {
  constexpr float kSideLobes = 0.015F;  // The share of the flow's power that reaches into tissue.
  constexpr float kBestOfMany = 1;      // What noise gains by the choice of its best state.
  constexpr float kLeastRatio = 1.05F;  // With less power, no shape counts.
  constexpr float kLeast = -1;          // Speckle fades, so one empty cell says little.
  constexpr float kMost = 12;
  constexpr float kNotchRoom = 25;  // Flow and reverberation in a lumen, over the flow alone.
  constexpr float kHidden = 0.5F;
  constexpr float kRarity = 0.15F;  // Where the data are silent, there is no flow.

  const FlowLevels& levels = evidence.levels;
  const Reals dimensions = load(evidence.residue.level.row(line, Residue::dimensions) + t);
  const Reals ratio = load(evidence.residue.level.row(line, Residue::energy) + t) /
                      (dimensions * (1 + kSideLobes * levels.usual_power) + 1e-9F);
  // Against white noise of the cell's own power.
  const Reals raised = max(ratio, splat(1.0F));
  const Reals by_power = dimensions * (raised - 1 - log(raised));
  const Reals allowed = min(dimensions * (ratio - kLeastRatio), splat(kMost));
  const Reals nats = max(min(shape + by_power - kBestOfMany, allowed), splat(kLeast));

  // Flow as slow as the tissue hides in its notch. It is likely where the notch holds more than
  // noise, but not much more than the flow around would put there.
  const auto [sum, coverage] = waves_at(levels.wide, line, t)[0];
  const Reals notch = load(evidence.tissue.power.row(line, Tissue::moving) + t) /
                      static_cast<float>(evidence.tissue.layout.pulses);
  const Reals room = kNotchRoom * max(sum / (coverage + 1e-9F) - 1, Reals{}) / (notch + 1e-9F);
  const Reals hidden = (1 - 1 / (1 + room * room)) * (1 - 1 / (1 + notch * notch));
  return max(nats, nats + hidden * (kHidden - nats)) - kRarity;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
