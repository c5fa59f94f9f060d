#include "dealias/gate_folds.hpp"

#include "dealias/velocity_law.hpp"
#include "fold/slips.hpp"

namespace freqtrack::detail {
namespace {

// Of a gate's error about its neighbours' mean, as a scale in periods and a factor on their
// variance.
constexpr double kLeastScale = 0.04;
constexpr double kVarianceFactor = 2;
// Birds, insects and second-trip echoes stray far from the wind, and toward zero.
constexpr double kStrayShare = 0.02;
constexpr double kStrayScale = 0.35;       // In periods.
constexpr double kOddsForUnwrapped = 1.5;  // The unwrapping has seen more than the neighbours show.
constexpr float kUsualClutterShare = 0.02F;
constexpr float kGatesOfPrior = 200;   // In a blurred cell, of which one holds clutter.
constexpr double kClutterSpeed = 1.5;  // m/s

double student(double x, double scale) { return 0.38 * error_density(x / scale) / scale; }

}  // namespace

GateFolds::GateFolds(const Layer& layer, const Expectation& expected, Team& team)
    : expected_(expected),
      layer_(layer),
      first_(layer.sheet.shape.size(), static_cast<float>(kNaN)),
      plain_(first_.size()),
      still_share_(layer.work.cells.size(), kUsualClutterShare) {
  team.for_each(layer.sheet.shape.lines, [&](Index line, int /*worker*/) {
    for (Index column = 0; column * CellGrid::kSide < layer.sheet.reach[line]; ++column)
      place_cell(line, column);
  });
  fit_clutter(team);
}

/// A gate's target is its local wind, drawn toward what the cells around expect. All is in the
/// sheet's cycles.
void GateFolds::place_cell(Index line, Index column) {
  const auto& [scan, sheet, wind, work, shared_doubt] = layer_;
  const Index near = column * CellGrid::kSide;
  const Index cell = work.grid.of(line, near);
  if (!work.cells[cell].measured) return;
  const std::int32_t patch = work.cells[cell].patch;
  const double inverse = 1 / sheet.period;
  const double period = sheet.rays[line].period;
  const double periods = sheet.period / period;
  const auto expected = work.grid.interpolate(expected_.velocity, line, column);
  const Index source = sheet.rays[line].index * scan.gates;
  for (Index range = near; range < std::min(near + CellGrid::kSide, sheet.shape.gates); ++range) {
    const Index gate = line * sheet.shape.gates + range;
    if (wind.echo[gate] == 0) continue;
    const double around = expected[range - near] * inverse;
    const double apart = wind.cycles[gate] - around;
    const double rise = patch >= 0 ? apart + work.patches[patch].fold : short_step(apart);
    const double variance =
        expected_.variance[cell] * square(inverse) + (patch >= 0 ? square(rise) / 2 : 0);
    const double target = around + rise * variance / (variance + wind.variance[gate]);
    const double measured = scan.velocity[source + range];
    const double first = measured + period * nearest_whole((target - measured * inverse) * periods);
    const bool may_be_clutter =
        std::abs(first) > period / 2 && std::abs(measured) < 3 * kClutterSpeed;
    first_[gate] = static_cast<float>(first);
    plain_[gate] = std::abs(first - expected[range - near]) < period / 4 && !may_be_clutter;
  }
}

/// The gate itself is left out, and its own ray counts for little, since it may share the error.
GateFolds::Neighbourhood GateFolds::neighbours_of(Index line, Index range) const {
  const FrameShape& shape = layer_.sheet.shape;
  const CellGrid& grid = layer_.work.grid;
  const float around =
      grid.interpolate(expected_.velocity, line, range / CellGrid::kSide)[range % CellGrid::kSide];
  float weights = 1;  // The cells around count as one gate.
  float sum = 0;
  float squares = expected_.variance[grid.of(line, range)];
  for (Index offset = -2; offset <= 2; ++offset) {
    const Index middle =
        std::abs(offset) < shape.lines ? shape.across(line * shape.gates + range, offset) : -1;
    const float share = std::abs(offset) == 1 ? 1 : 0.5F;
    for (Index gate = middle - Index{range > 0};
         middle >= 0 && gate <= middle + Index{range + 1 < shape.gates}; ++gate) {
      if (std::isnan(first_[gate]) || (offset == 0 && gate == middle)) continue;
      const float weight = share * layer_.wind.echo[gate];
      weights += weight;
      sum += weight * (first_[gate] - around);
      squares += weight * (first_[gate] - around) * (first_[gate] - around);
    }
  }
  return {around + sum / weights,
          std::max(squares / weights - square(sum / weights), 0.0) * (1 + 2 / weights)};
}

bool GateFolds::is_stray(Index line, Index range) const {
  constexpr double kLeastStray = 7;  // m/s
  const Index gate = line * layer_.sheet.shape.gates + range;
  const auto differs = [&](Index other) {
    return std::abs(first_[gate] - first_[other]) > kLeastStray;
  };
  const bool stands_out = (range > 0 && differs(gate - 1)) ||
                          (range + 1 < layer_.sheet.shape.gates && differs(gate + 1));
  if (!stands_out) return false;
  const auto [mean, variance] = neighbours_of(line, range);
  const double period = layer_.sheet.rays[line].period;
  const double off = period * std::abs(wrapped((first_[gate] - mean) / period));
  return off > std::max(kLeastStray, 2.5 * std::sqrt(variance));
}

void GateFolds::fit_clutter(Team& team) {
  const Layer& layer = layer_;
  const CellGrid& grid = layer.work.grid;
  std::vector<float> still(still_share_.size());
  std::vector<float> count(still.size());
  team.for_each(grid.shape.lines, [&](Index row, int /*worker*/) {
    for (Index column = 0, cell = row * grid.shape.gates; column < grid.shape.gates;
         ++column, ++cell) {
      if (!layer.work.cells[cell].measured) continue;
      int fast = 0;
      grid.for_each_gate(row, column, [&](Index gate, Index line, Index range) {
        // Clutter shows only where the wind itself is far from zero.
        if (!(std::abs(first_[gate]) > 2 * kClutterSpeed)) return;
        ++fast;
        if (plain_[gate] == 0) still[cell] += static_cast<float>(choose(line, range, true).still);
      });
      count[cell] = static_cast<float>(fast);
    }
  });
  for (int pass = 0; pass < 3; ++pass) {
    grid.blur(still);
    grid.blur(count);
  }
  for (std::size_t cell = 0; cell < still.size(); ++cell) {
    still_share_[cell] = std::min((still[cell] + 1) / (count[cell] + kGatesOfPrior), 0.5F);
  }
}

GateFolds::Choice GateFolds::choose(Index line, Index range, bool with_doubt) const {
  const double period = layer_.sheet.rays[line].period;
  const double measured =
      layer_.scan.velocity[layer_.sheet.rays[line].index * layer_.scan.gates + range];
  const Index gate = line * layer_.sheet.shape.gates + range;
  const double first = nearest_whole((first_[gate] - measured) / period);
  if (plain_[gate] != 0 && !with_doubt) return {first, 0, 0};
  const Index cell = layer_.work.grid.of(line, range);
  const auto [mean, variance] = neighbours_of(line, range);
  const double scale = std::sqrt(kVarianceFactor * variance + square(kLeastScale * period));
  const double share = still_share_[cell];
  const auto clutter = [&](double fold) {
    return share * student(measured + fold * period, kClutterSpeed);
  };
  Choice choice{};
  double best = 0;
  double total = 1e-300;
  const double slowest = -std::round(measured / period);
  for (const double fold :
       {first, first - 1, first + 1, std::abs(slowest - first) > 1 ? slowest : first + 2}) {
    const double wind =
        (1 - share) * student(measured + fold * period - mean, scale) +
        kStrayShare * student(measured + fold * period - 0.5 * mean, kStrayScale * period);
    const double density = (wind + clutter(fold)) * (fold == first ? kOddsForUnwrapped : 1);
    total += density;
    if (fold != first && (density <= best || plain_[gate] != 0)) continue;
    choice.fold = fold;
    best = density;
  }
  const std::int32_t patch = layer_.work.cells[cell].patch;
  choice.doubt = either(1 - best / total, patch >= 0 ? layer_.work.patches[patch].doubt : 0);
  choice.still = clutter(slowest) * (slowest == first ? kOddsForUnwrapped : 1) / total;
  return choice;
}

}  // namespace freqtrack::detail
