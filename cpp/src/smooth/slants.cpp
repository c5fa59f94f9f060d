// A level curve of f runs at -f_line / f_gate gates a line. Each cell gets that slant by least
// squares, and the frame's slants are quantiles of them, weighted by how steep f is.
#include "smooth/slants.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace freqtrack::detail {
namespace {

constexpr std::array<double, 3> kQuantiles{0.5, 0.15, 0.85};  // A vessel may bend, or branch.
constexpr double kSteepest = 8;
constexpr double kLeastSlant = 0.1;
constexpr double kLeastDifference = 0.3;
constexpr Index kFewestLines = 5;

}  // namespace

template <class T>
std::vector<double> find_slants(const FrameShape& shape, const Cells& cells,
                                const Readings<T>& readings, const std::vector<T>& estimate) {
  std::vector<double> slants{0};
  // Slanted columns would not meet at the seam of a full turn.
  if (shape.wraps || shape.lines < kFewestLines) return slants;
  std::vector<float> mixed(cells.count());
  std::vector<float> steepness(cells.count());
  for (Index row = 0; row < cells.rows(); ++row) {
    cells.for_each_gate(
        row, shape.gates, readings.begin + 1, readings.end - 1, [&](Index gate, Index cell) {
          const std::array<Index, 4> around{gate - 1, gate + 1, gate - shape.gates,
                                            gate + shape.gates};
          if (around[2] < 0 || around[3] >= shape.size()) return;
          for (const Index other : around) {
            if (readings.weight[other] == 0) return;
          }
          const auto along = static_cast<float>(estimate[around[1]] - estimate[around[0]]);
          const auto across = static_cast<float>(estimate[around[3]] - estimate[around[2]]);
          if (std::max(std::abs(along), std::abs(across)) > 0.7F) return;
          mixed[cell] += along * across;
          steepness[cell] += along * along;
        });
  }
  cells.blur(mixed, 2);
  cells.blur(steepness, 2);
  // The slanted columns may take a few times the frame's room, and no more.
  const double steepest =
      std::min(kSteepest, 3 * static_cast<double>(readings.end - readings.begin) /
                              static_cast<double>(shape.lines));
  constexpr double kBin = 0.02;
  const auto middle = static_cast<Index>(steepest / kBin);
  std::vector<double> histogram(2 * middle + 1);
  double total = 0;
  for (Index cell = 0; cell < cells.count(); ++cell) {
    if (!(steepness[cell] > 0)) continue;
    const double bins = std::clamp<double>(-mixed[cell] / steepness[cell] / kBin, -1e6, 1e6);
    histogram[std::clamp<Index>(middle + std::lround(bins), 0, 2 * middle)] += steepness[cell];
    total += steepness[cell];
  }
  for (const double share : kQuantiles) {
    Index bin = 0;
    for (double below = histogram[0]; below < share * total && bin < 2 * middle;)
      below += histogram[++bin];
    const double slant = total > 0 ? kBin * static_cast<double>(bin - middle) : 0;
    const double least = share == 0.5 ? kLeastSlant : kLeastDifference;
    const auto is_near = [&](double other) { return std::abs(slant - other) < least; };
    if (std::none_of(slants.begin(), slants.end(), is_near)) slants.push_back(slant);
  }
  return slants;
}

template std::vector<double> find_slants(const FrameShape&, const Cells&, const Readings<float>&,
                                         const std::vector<float>&);
template std::vector<double> find_slants(const FrameShape&, const Cells&, const Readings<double>&,
                                         const std::vector<double>&);

}  // namespace freqtrack::detail
