// The wind process's covariance between one place and its samples.
#pragma once

#include <array>
#include <vector>

#include "simd/instruction_set.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

/// Position, direction, and the fall speed's deviation.
using Site = std::array<double, 7>;

/// Sites as columns, which are padded with zeros.
template <class T>
struct Sites {
  explicit Sites(Index count) {
    for (auto& column : columns) column.resize(padded(count));
  }

  void set(Index i, const Site& site) {
    for (std::size_t k = 0; k < site.size(); ++k) columns[k][i] = static_cast<T>(site[k]);
  }

  std::array<std::vector<T>, 7> columns;
};

/// In (m/s)^2, but the last, which is a factor.
struct WindVariances {
  double wind;
  double local;
  double fall;
};

/// With the first `count` sites. `out` is padded.
FREQTRACK_DECLARE_KERNEL(void wind_covariances(const Sites<double>& sites, Index count,
                                               const Site& site, WindVariances variances,
                                               double* out))

/// Their sum under padded weights.
FREQTRACK_DECLARE_KERNEL(float weigh_covariances(const Sites<float>& sites,
                                                 const std::vector<float>& weights,
                                                 const Site& site, WindVariances variances))

}  // namespace freqtrack::detail
