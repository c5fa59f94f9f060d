#include "flow/cells_to_gates.hpp"

#include <algorithm>
#include <cmath>

#include "support/array_map.hpp"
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

struct Flow {
  Index nearest = -1;  ///< Of the cells that flow; -1 if none does.
  double frequency = 0;
};

/// Of the four cells around a gate, those count that flow in the nearest one's fold.
Flow flow_between(const Frame& cells, const Flanks& across, const Flanks& along) {
  Index nearest = -1;
  double sum = 0;
  double weights = 0;
  for (std::size_t corner = 0; corner < 4; ++corner) {
    const Index cell = across.cell[corner / 2] * cells.shape.gates + along.cell[corner % 2];
    if (cells.odds[cell] <= 1) continue;
    if (nearest < 0) nearest = cell;
    if (std::abs(cells.frequency[cell] - cells.frequency[nearest]) > 0.5) continue;
    const float weight = across.weight[corner / 2] * along.weight[corner % 2];
    sum += weight * cells.frequency[cell];
    weights += weight;
  }
  return weights > 0 ? Flow{nearest, sum / weights} : Flow{};
}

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
  Scratch<float> blends(2 * layout.cells.gates * team.size());
  team.for_each(frame.shape.lines, [&](Index line, int worker) {
    const Flanks across(line, layout.step[1], layout.cells.lines);
    const float* own[2][2];  // The chances and the tissue's frequency, on either side of the line.
    for (std::size_t side = 0; side < 2; ++side) {
      own[side][0] = &chances[across.cell[side] * layout.cells.gates];
      own[side][1] = results.tissue.frequency.row(across.cell[side]);
    }
    float* blended = &blends[2 * layout.cells.gates * worker];
    for (Index i = 0; i < 2 * layout.cells.gates; ++i)
      blended[i] =
          across.weight[0] * own[0][i % 2][i / 2] + across.weight[1] * own[1][i % 2][i / 2];
    // The whole line is first written as if nothing flowed.
    const Index gates = frame.shape.gates;
    const Index first = line * gates;
    double* frequency = frame.frequency + first;
    float* odds = &frame.odds[first];
    for (Index t = 0; t < gates; ++t) {
      const float* near = blended + 2 * along[t].cell[0];
      const float* far = blended + 2 * along[t].cell[1];
      odds[t] = near[0] + along[t].weight[1] * (far[0] - near[0]);
      frequency[t] = near[1] + along[t].weight[1] * (far[1] - near[1]);
    }
    array(odds, gates) /= 1 - array(odds, gates);
    std::fill_n(&frame.variance[first], gates, static_cast<float>(kUniformVariance));
    std::fill_n(&frame.distance[first], gates, std::numeric_limits<std::uint8_t>::max());
    if (doubt != nullptr) std::fill_n(doubt + first, gates, 0.0);
    for (Index t = 0; t < gates; ++t) {
      if (odds[t] <= 1 || frame.role[first + t] == Role::invalid) continue;
      const Flow flow = flow_between(cells, across, along[t]);
      if (flow.nearest < 0) continue;
      frequency[t] += flow.frequency;
      frame.variance[first + t] = cells.variance[flow.nearest];
      if (doubt != nullptr) doubt[first + t] = results.doubt[flow.nearest];
      frame.distance[first + t] = 0;
      frame.role[first + t] = Role::echo;
    }
  });
}

}  // namespace freqtrack::detail
