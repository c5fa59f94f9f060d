// Deterministic samples, and their quantiles.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

inline Index ceil_divide(Index count, Index size) { return (count + size - 1) / size; }

/// Stepping by it visits every index once, and any first few lie far apart.
inline Index golden_stride(Index count) {
  auto stride =
      static_cast<Index>(std::max(1.0, std::round(0.381966 * static_cast<double>(count))));
  while (std::gcd(stride, count) != 1) ++stride;
  return stride;
}

/// It reorders the values, of which there must be one.
template <class Values>
auto select_quantile(Values& values, double share) {
  const auto rank = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), rank, values.end());
  return *rank;
}

inline double quantile(std::vector<double> values, double share) {
  return select_quantile(values, share);
}

/// Of `value(item)` over the items.
template <class Items, class Value>
double quantile_of(const Items& items, double share, const Value& value) {
  std::vector<double> values;
  values.reserve(items.size());
  for (const auto& item : items) values.push_back(value(item));
  return quantile(std::move(values), share);
}

}  // namespace freqtrack::detail
