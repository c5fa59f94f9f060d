// The directions of a frame's vessels and fronts, from its structure tensor.
#pragma once

#include <algorithm>
#include <array>

#include "smooth/cells.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// The slanted columns may take this many times the sheet's room besides, and no more.
inline constexpr double kMostShift = 3;

/// Slanted columns would not meet at the seam of a full turn.
inline bool may_slant(const SheetShape& shape) { return !shape.wraps && shape.lines >= 5; }

/// The slants, in gates a line, along which a sheet's estimate changes least. Zero is the first.
///
/// A level curve of f runs at -f_line / f_gate gates a line. Each cell gets that slant by least
/// squares, and the sheet's slants are quantiles of them, weighted by how steep f is.
template <class T>
Scratch<double> find_slants(Cells<T>& cells, const Readings<T>& readings, const T* estimate) {
  using V = Vec<T>;
  constexpr std::array<double, 3> kQuantiles{0.5, 0.15, 0.85};  // A vessel may bend, or branch.
  constexpr double kSteepest = 8;
  constexpr double kLeastSlant = 0.1;
  constexpr double kLeastDifference = 0.3;
  constexpr double kBin = 0.02;
  const SheetShape& shape = readings.shape;
  const Index stride = shape.stride();
  Scratch<double> slants{0};
  if (!may_slant(shape)) return slants;
  auto tensor = cells.template sum<2>([&](Index place, V* sums) {
    if (place < stride || place + stride >= shape.size()) return;
    const T* weight = &readings.weight[place];
    const V along = load(estimate + place + 1) - load(estimate + place - 1);
    const V across = load(estimate + place + stride) - load(estimate + place - stride);
    const V range = lane_numbers<T>() + static_cast<T>(place % stride);
    const auto usable = (range > 0) & (range < static_cast<T>(shape.gates - 1)) &
                        (min(min(load(weight - 1), load(weight + 1)),
                             min(load(weight - stride), load(weight + stride))) > 0) &
                        (max(abs(along), abs(across)) <= T(0.7));
    sums[0] += usable ? along * across : V{};
    sums[1] += usable ? along * along : V{};
  });
  cells.blur_each(tensor, 2);
  const auto& [mixed, steepness] = tensor;
  const double steepest = std::min(
      kSteepest, kMostShift * static_cast<double>(shape.gates) / static_cast<double>(shape.lines));
  const auto middle = static_cast<Index>(steepest / kBin);
  Scratch<double> histogram(2 * middle + 1);
  double total = 0;
  for (Index cell = 0; cell < cells.count(); ++cell) {
    if (!(steepness[cell] > 0)) continue;
    const double bin = static_cast<double>(middle) + 0.5 - mixed[cell] / steepness[cell] / kBin;
    histogram[static_cast<Index>(std::clamp(bin, 0.0, static_cast<double>(2 * middle)))] +=
        steepness[cell];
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

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
