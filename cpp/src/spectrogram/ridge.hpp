// A line as a spectrogram shows it.
#pragma once

#include <algorithm>
#include <vector>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

struct RidgePoint {
  Index block = 0;
  double bin = 0;      ///< Between the whole bins, and unwrapped.
  float power = 0;     ///< Of the peak.
  float height = 0;    ///< That over the noise floor.
  float contrast = 0;  ///< That over the bins at its sides, in its own block.
};

struct Ridge {
  std::vector<RidgePoint> points;  ///< In order, and only of the blocks that hold the line.
  double evidence = 0;             ///< The log-likelihood ratio against noise alone.
  double half_width = 0;           ///< In bins, as `leakage` takes it.
};

/// The first point in the blocks from `block` to `block + count - 1`, or null.
inline const RidgePoint* point_in(const Ridge& ridge, Index block, Index count = 1) {
  const auto found = std::partition_point(ridge.points.begin(), ridge.points.end(),
                                          [&](const RidgePoint& p) { return p.block < block; });
  return found != ridge.points.end() && found->block < block + count ? &*found : nullptr;
}

}  // namespace freqtrack::detail
