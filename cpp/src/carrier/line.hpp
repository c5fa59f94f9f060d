// A line that the survey of a recording found.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <vector>

#include "spectrogram/ridge.hpp"
#include "spectrogram/spectrogram.hpp"
#include "support/cycles.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {

/// Within the first, two lines are one; from the second on, they do not disturb each other.
inline constexpr double kSameLineBins = 3;
inline constexpr double kResolvedBins = 8;

inline double as_real(Index count) { return static_cast<double>(count); }

inline Index power_of_two_from(double least) {
  return Index{1} << static_cast<int>(std::ceil(std::log2(std::clamp(least, 1.0, 0x1p40))));
}

struct SpectralLine {
  SpectralLine(Ridge path, Index block, std::shared_ptr<const Eigen::ArrayXf> noise)
      : length(block), ridge(std::move(path)), floor(std::move(noise)) {
    const auto quantile = [&](double share, auto RidgePoint::* field) {
      return quantile_of(ridge.points, share,
                         [&](const RidgePoint& point) { return point.*field; });
    };
    power = quantile(0.5, &RidgePoint::power) * kNoiseBins / as_real(length);
    height = quantile(0.5, &RidgePoint::height);
    moves = quantile(0.98, &RidgePoint::bin) - quantile(0.02, &RidgePoint::bin) > kSameLineBins;
  }

  Index length;  ///< Of the blocks that show it best.
  Ridge ridge;   ///< A line that is always in one bin has a single point.
  /// Over the circle, at any power of two of points.
  std::shared_ptr<const Eigen::ArrayXf> floor;
  double power = 0;  ///< A sample, while it is there.
  double height = 0;
  bool moves = false;
  bool is_offset = false;  ///< It is at zero and unmodulated, as a receiver's own constant is.

  [[nodiscard]] double frequency_of(const RidgePoint& point) const {
    return point.bin / static_cast<double>(length);
  }
  [[nodiscard]] double first() const { return frequency_of(ridge.points.front()); }
  [[nodiscard]] double last() const { return frequency_of(ridge.points.back()); }
  [[nodiscard]] bool is_fixed() const { return ridge.points.size() == 1 && floor->size() == 1; }

  [[nodiscard]] double floor_at(double frequency) const {
    const Index bins = floor->size();
    return (*floor)[std::llround(frequency * static_cast<double>(bins)) & (bins - 1)];
  }
};

/// The share of a line that `other` has too, with its higher points counting for more. They must
/// agree within this many bins of the shorter block.
inline double shared_part(const SpectralLine& line, const SpectralLine& other, double bins) {
  const double near = bins / static_cast<double>(std::min(line.length, other.length));
  const auto is_shared = [&](const RidgePoint& point) {
    const RidgePoint* same = other.is_fixed()
                                 ? other.ridge.points.data()
                                 : point_in(other.ridge, point.block * line.length / other.length,
                                            ceil_divide(line.length, other.length));
    return same != nullptr &&
           std::abs(short_step(line.frequency_of(point) - other.frequency_of(*same))) < near;
  };
  double shared = 0;
  double all = 0;
  for (const RidgePoint& point : line.ridge.points) {
    const double weight = square(std::log(2 + point.height));
    all += weight;
    if (is_shared(point)) shared += weight;
  }
  return shared / all;
}

}  // namespace freqtrack::detail
