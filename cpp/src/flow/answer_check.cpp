#include "flow/answer_check.hpp"

#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"
#include "tissue/pooling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Steps kNearby = kStatesACycle / 4;
// In nats: the chosen fold's lead where the data around are silent, and their weight against it.
constexpr float kLead = 3;
constexpr float kDataTrust = 2;
// What no smoothing removes, and no scatter of the readings shows: shear skews a spectrum.
constexpr double kRelativeBias = 0.012;
constexpr double kLeastBias = 0.003;

enum Row : std::uint8_t { fold_below, fold_above, tears, misses };

/// The least cost within a quarter of a cycle.
float least_near(const Cost* costs, Steps steps) {
  Cost least = std::numeric_limits<Cost>::max();
  for (Steps other = steps - kNearby; other <= steps + kNearby; other += 2)
    least = std::min(least, costs[state_of(other) * CostVolume::kSide]);
  return least;
}

void compare_line(const Answer& answer, const Frame& cells, Index line, CellRows& rows) {
  const FrameShape& shape = cells.shape;
  std::fill_n(rows.row(line), rows.count() * rows.stride(), 0.0F);
  for (Index t = 0, cell = line * shape.gates; t < shape.gates; ++t, ++cell) {
    const Steps steps = answer.steps[cell];
    if (steps == kNoSteps) continue;
    const Cost* costs = answer.chain.costs.at(line, t);
    const float own = least_near(costs, steps);
    rows.row(line, fold_below)[t] = (least_near(costs, steps - kStatesACycle) - own) / kCostsANat;
    rows.row(line, fold_above)[t] = (least_near(costs, steps + kStatesACycle) - own) / kCostsANat;
    rows.row(line, misses)[t] =
        static_cast<float>(cells.frequency[cell] - static_cast<double>(steps) / kStatesACycle);
    shape.for_each_neighbour(cell, t, [&](Index other, bool /*across*/) {
      if (answer.steps[other] != kNoSteps && is_tear(answer.steps[other], steps))
        rows.row(line, tears)[t] = 1;
    });
  }
}

}  // namespace

void check_answer(const Answer& answer, Frame& cells, std::vector<float>& doubt, CellRows& rows,
                  CellRows& scratch, Team& team) {
  const FrameShape& shape = cells.shape;
  team.for_each(shape.lines,
                [&](Index line, int /*worker*/) { compare_line(answer, cells, line, rows); });
  const float window = FREQTRACK_KERNEL(pool_near(answer.layout, rows, scratch, team));
  team.for_each(shape.lines, [&](Index line, int /*worker*/) {
    for (Index t = 0, cell = line * shape.gates; t < shape.gates; ++t, ++cell) {
      if (answer.steps[cell] == kNoSteps) continue;
      const float lead = kLead + kDataTrust * std::min(rows.row(line, fold_below)[t],
                                                       rows.row(line, fold_above)[t]);
      const float odds = std::exp(-std::max(lead, -1.0F)) + rows.row(line, tears)[t] / window;
      doubt[cell] = std::max(doubt[cell], odds / (1 + odds));
      const double variance = cells.variance[cell] + square(rows.row(line, misses)[t] / window) +
                              square(kRelativeBias * cells.frequency[cell]) + square(kLeastBias);
      cells.variance[cell] = static_cast<float>(std::min(variance, kUniformVariance));
    }
  });
}

}  // namespace freqtrack::detail
