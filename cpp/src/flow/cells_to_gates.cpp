#include "flow/cells_to_gates.hpp"

#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

/// The two cells that a gate or a line lies between, with the nearer one first.
struct Flanks {
  Flanks(Index place, Index step, Index cells) {
    const Index own = place / step;
    const auto offset =
        static_cast<float>(2 * (place % step) + 1 - step) / static_cast<float>(2 * step);
    cell = {own, std::clamp<Index>(offset < 0 ? own - 1 : own + 1, 0, cells - 1)};
    weight = {1 - std::abs(offset), std::abs(offset)};
  }

  std::array<Index, 2> cell;
  std::array<float, 2> weight;
};

}  // namespace

Scratch<double> to_cells(const Tissue& tissue, const double* frequency) {
  const CellLayout& layout = tissue.layout;
  const auto middle = [](Index cell, Index step, Index size) {
    return std::min(cell * step + step / 2, size - 1);
  };
  Scratch<double> relative;
  relative.reserve(layout.cells.size());
  for (Index line = 0; line < layout.cells.lines; ++line) {
    const double* own =
        frequency + middle(line, layout.step[1], layout.frame.lines) * layout.frame.gates;
    for (Index t = 0; t < layout.cells.gates; ++t)
      relative.push_back(own[middle(t, layout.step[0], layout.frame.gates)] -
                         tissue.frequency.row(line)[t]);
  }
  return relative;
}

void to_gates(const CellResults& results, Frame& frame, double* doubt, Team& team) {
  const CellLayout& layout = results.tissue.layout;
  const Frame& cells = results.cells;
  Scratch<Flanks> along;
  along.reserve(frame.shape.gates);
  for (Index t = 0; t < frame.shape.gates; ++t)
    along.emplace_back(t, layout.step[0], layout.cells.gates);
  Scratch<float> chances(layout.cells.size());
  std::transform(cells.odds.begin(), cells.odds.end(), chances.begin(),
                 [](float odds) { return odds / (1 + odds); });
  team.for_each(frame.shape.lines, [&](Index line, int /*worker*/) {
    const Flanks across(line, layout.step[1], layout.cells.lines);
    for (Index t = 0, gate = line * frame.shape.gates; t < frame.shape.gates; ++t, ++gate) {
      float chance = 0;
      float tissue = 0;
      Index nearest = -1;
      double sum = 0;
      double weights = 0;
      for (std::size_t corner = 0; corner < 4; ++corner) {
        const Index row = across.cell[corner / 2];
        const Index column = along[t].cell[corner % 2];
        const Index cell = row * layout.cells.gates + column;
        const float weight = across.weight[corner / 2] * along[t].weight[corner % 2];
        chance += weight * chances[cell];
        tissue += weight * results.tissue.frequency.row(row)[column];
        if (chances[cell] <= 0.5F) continue;
        if (nearest < 0) nearest = cell;
        if (std::abs(cells.frequency[cell] - cells.frequency[nearest]) > 0.5) continue;
        sum += weight * cells.frequency[cell];
        weights += weight;
      }
      const bool flows = chance > 0.5F && weights > 0 && frame.role[gate] != Role::invalid;
      frame.frequency[gate] = tissue + (flows ? sum / weights : 0);
      frame.variance[gate] = flows ? cells.variance[nearest] : static_cast<float>(kUniformVariance);
      frame.odds[gate] = chance / (1 - chance);
      frame.distance[gate] = flows ? 0 : std::numeric_limits<std::uint8_t>::max();
      if (flows) frame.role[gate] = Role::echo;
      if (doubt != nullptr) doubt[gate] = flows ? results.doubt[nearest] : 0;
    }
  });
}

}  // namespace freqtrack::detail
