// Interpolation of scattered values on a grid in linear time, by pull and push on a pyramid
// (Gortler, Grzeszczuk, Szeliski and Cohen, "The Lumigraph", 1996).
#pragma once

#include <algorithm>
#include <vector>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// `sums` are weighted values, (rows, columns), and become the values. A weight of one or more
/// keeps its own value; a smaller one is topped up from the coarser level.
template <class Value>
void fill_gaps(std::vector<Value>& sums, const std::vector<float>& weights, Index rows,
               Index columns, bool wraps) {
  if (rows * columns <= 1) {
    for (Value& sum : sums) sum = weights[0] > 0 ? sum / weights[0] : Value{};
    return;
  }
  const Index half_rows = (rows + 1) / 2;
  const Index half_columns = (columns + 1) / 2;
  std::vector<Value> coarse(half_rows * half_columns);
  std::vector<float> coarse_weights(coarse.size());
  for (Index row = 0, i = 0; row < rows; ++row) {
    for (Index column = 0; column < columns; ++column, ++i) {
      const float excess = std::max(weights[i], 1.0F);
      sums[i] /= excess;
      coarse[row / 2 * half_columns + column / 2] += sums[i];
      coarse_weights[row / 2 * half_columns + column / 2] += weights[i] / excess;
    }
  }
  fill_gaps(coarse, coarse_weights, half_rows, half_columns, wraps);
  const auto second_nearest = [](Index fine, Index count, bool round) {
    const Index other = fine / 2 + (fine % 2 == 0 ? -1 : 1);
    return round ? (other + count) % count : std::clamp<Index>(other, 0, count - 1);
  };
  for (Index row = 0, i = 0; row < rows; ++row) {
    const Value* near = &coarse[row / 2 * half_columns];
    const Value* far = &coarse[second_nearest(row, half_rows, wraps) * half_columns];
    for (Index column = 0; column < columns; ++column, ++i) {
      if (weights[i] >= 1) continue;
      const Index own = column / 2;
      const Index other = second_nearest(column, half_columns, false);
      sums[i] +=
          (1 - weights[i]) / 16 * (9.0F * near[own] + 3.0F * (near[other] + far[own]) + far[other]);
    }
  }
}

}  // namespace freqtrack::detail
