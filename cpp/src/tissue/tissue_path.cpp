// The tissue's phase step from each pulse to the next is that of the lag products around. Their
// weights are power over the squared loss of coherence, so a wall outweighs a whole lumen, at any
// speed. A step for each pulse follows a jerk or a pulsation too.
#include "simd/waves.hpp"
#include "support/flush_denormals.hpp"
#include "tissue/pooling.hpp"
#include "tissue/tissue.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr float kLeastLoss = 0.01F;  // All tissue that is narrower counts alike.
constexpr double kReach = 3;         // Independent samples. With less, narrow flow pulls the path.

/// Leaves the mean lag-one product in the first two rows, and the power in the third.
void correlate(const CellSamples& samples, Index line, Index pulses, Index gates, CellRows& sums) {
  for (Index t = 0; t < gates; t += kReals) {
    const auto y = waves_at(samples.waves, line, t);
    const Reals each = splat(1 / static_cast<float>(pulses - 1));
    waves_at(sums, line, t).set(0, lag_product(y, y, pulses, 1) * each);
    store(sums.row(line, 2) + t,
          (lag_product(y, y, pulses, 0).real - (norm(y[0]) + norm(y[pulses - 1])) / 2) * each);
  }
}

void weigh_steps(const CellSamples& samples, Index line, Tissue& tissue) {
  for (Index t = 0; t < tissue.layout.cells.gates; t += kReals) {
    const Reals power = load(tissue.power.row(line, 2) + t) + 1e-30F;
    const Reals coherence = sqrt(norm(waves_at(tissue.power, line, t)[0] * (1 / power)));
    // Cells above the usual power count for no more, or one spike would set the path.
    const Reals loss = max(1 - coherence, Reals{}) + kLeastLoss;
    const Reals weight = kLeastLoss / (loss * loss * (1 + power / 16));
    const auto y = waves_at(samples.waves, line, t);
    const auto steps = waves_at(tissue.path, line, t);
    for (Index n = 1; n < tissue.layout.pulses; ++n) steps.set(n, y[n] * conj(y[n - 1]) * weight);
  }
}

void turn_back(CellSamples& samples, Index line, Tissue& tissue) {
  const FlushDenormals flush;
  for (Index t = 0; t < tissue.layout.cells.gates; t += kReals) {
    const auto y = waves_at(samples.waves, line, t);
    const auto path = waves_at(tissue.path, line, t);
    Waves phase{splat(1.0F), Reals{}};
    Waves sum{};
    path.set(0, phase);
    for (Index n = 1; n < tissue.layout.pulses; ++n) {
      const Waves step = path[n] + Waves{splat(1e-17F), Reals{}};
      sum = sum + step;
      phase = phase * step;
      phase = phase * (1 / sqrt(norm(phase) + 1e-37F));
      path.set(n, phase);
      y.set(n, y[n] * conj(phase));
    }
    store(tissue.frequency.row(line) + t, angle(sum.real, sum.imag));
  }
}

}  // namespace

void follow_tissue(CellSamples& samples, Tissue& tissue, Team& team) {
  if (tissue.filtered) return;
  const CellLayout& layout = tissue.layout;
  const Index lines = layout.cells.lines;
  team.for_each(lines, [&](Index line, int /*worker*/) {
    correlate(samples, line, layout.pulses, layout.cells.gates, tissue.power);
  });
  pool_near(layout, tissue.power, tissue.scratch, team);
  team.for_each(lines, [&](Index line, int /*worker*/) { weigh_steps(samples, line, tissue); });
  pool_wide(layout, kReach, tissue.path, team);
  team.for_each(lines, [&](Index line, int /*worker*/) { turn_back(samples, line, tissue); });
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
