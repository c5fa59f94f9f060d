#include "flow/flow_levels.hpp"

#include <algorithm>
#include <cmath>

#include "flow/band_halves.hpp"
#include "support/pool.hpp"
#include "tissue/pooling.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr float kMostPower = 300;   // A few brighter cells must not pass for the frame's flow.
constexpr double kWideReach = 1;    // Independent samples.
constexpr double kSlopeGain = 1.3;  // Parts the halves a little further than equal powers would.

/// The speckle's correlation along the gates at lags of 0, 1 and 2, in the cells that flow.
using SpeckleSums = std::array<Complex, 3>;

SpeckleSums correlate_speckle(const CellLayout& layout, const Residue& residue, Index line) {
  Waves sums[3] = {};
  for (Index t = 0; t < layout.cells.gates; t += kReals) {
    const auto mean = [&](Residue::Level level) {
      const float* row = residue.level.row(line, level) + t;
      return load(row - 1) + load(row) + load(row + 1) + load(row + 2) + load(row + 3);
    };
    const Reals energy = mean(Residue::energy) + 1e-9F;
    const Reals share = max(1 - mean(Residue::dimensions) / energy, Reals{});
    for (Index lag = 0; lag < 3; ++lag) {
      sums[lag] = sums[lag] + lag_product(waves_at(residue.waves, line, t + lag),
                                          waves_at(residue.waves, line, t), layout.pulses, 0) *
                                  (share * share / energy);
    }
  }
  return {sum_of_lanes(sums[0]), sum_of_lanes(sums[1]), sum_of_lanes(sums[2])};
}

std::complex<float> splitter_of(const Scratch<SpeckleSums>& by_line) {
  SpeckleSums all{};
  for (const SpeckleSums& own : by_line) {
    for (std::size_t lag = 0; lag < 3; ++lag) all[lag] += own[lag];
  }
  const Complex carrier = std::polar(1.0, std::arg(all[1]));
  const double second = (all[2] * std::conj(carrier * carrier)).real() / (all[0].real() + 1e-30);
  return std::complex<float>(kSlopeGain / std::sqrt(2 * std::max(1 - second, 0.05)) * carrier);
}

void measure_cells(const CellLayout& layout, Residue& residue, Index line, int worker,
                   FlowLevels& levels) {
  for (Index t = 0; t < layout.cells.gates; t += kReals) {
    const auto x = waves_at(residue.waves, line, t);
    const Reals dimensions = load(residue.level.row(line, Residue::dimensions) + t);
    const Waves lag_one =
        lag_product(x, x, layout.pulses, 1) - waves_at(residue.visible, line, t)[0];
    Waves halves[2][Residue::kMostLags];
    correlate_halves(residue, levels.b, line, t, worker, 1, halves);
    const auto near = waves_at(levels.near, line, t);
    near.set(0, {load(residue.level.row(line, Residue::energy) + t), dimensions});
    near.set(1, lag_one * (dimensions > 0 ? splat(1.0F) : Reals{}));
    near.set(2, halves[0][0] * conj(halves[1][0]) * dimensions);
  }
}

/// Turns the sums into means. Returns the line's sums of the power and of its square.
std::array<double, 2> finish_line(const CellLayout& layout, Index line, FlowLevels& levels) {
  const auto pulses = static_cast<float>(layout.pulses);
  Reals sums[2] = {};
  for (Index t = 0; t < layout.cells.gates; t += kReals) {
    const auto near = waves_at(levels.near, line, t);
    const auto [energy, coverage] = near[0];
    const Reals excess = max(energy - coverage, Reals{});
    const Reals power = excess / (coverage + 1e-9F);
    near.set(0, {power, coverage});
    near.set(1, near[1] * (pulses / (pulses - 1) / (excess + coverage / 10 + 1e-9F)));
    near.set(2, near[2] * (1 / (coverage + 1e-9F)));
    const Reals limited = min(power, splat(kMostPower));
    waves_at(levels.wide, line, t).set(0, {limited, coverage > 0 ? splat(1.0F) : Reals{}});
    sums[0] += limited;
    sums[1] += limited * limited;
  }
  return {sum_of_lanes(sums[0]), sum_of_lanes(sums[1])};
}

}  // namespace

void measure_flow(const CellLayout& layout, Residue& residue, FlowLevels& levels, Team& team) {
  const Index lines = layout.cells.lines;
  Scratch<SpeckleSums> speckle(lines);
  team.for_each(lines, [&](Index line, int /*worker*/) {
    speckle[line] = correlate_speckle(layout, residue, line);
  });
  levels.b = splitter_of(speckle);
  team.for_each(
      lines, [&](Index line, int worker) { measure_cells(layout, residue, line, worker, levels); });
  pool_near(layout, levels.near, levels.scratch, team);
  Scratch<std::array<double, 2>> sums(lines);
  team.for_each(
      lines, [&](Index line, int /*worker*/) { sums[line] = finish_line(layout, line, levels); });
  pool_wide(layout, kWideReach, levels.wide, team);
  std::array<double, 2> all{1e-9, 0};
  for (const auto& own : sums) all = {all[0] + own[0], all[1] + own[1]};
  levels.usual_power = static_cast<float>(all[1] / all[0]);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
