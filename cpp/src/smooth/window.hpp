// One way to smooth a frame's readings: along the gates, and then across the lines at a slant.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>

#include "support/cycles.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {

/// The smoothing in one direction. Each level reaches about 1.6 times as far as the one below.
struct Reach {
  static constexpr int kNone = -1;
  static constexpr int kTop = 11;

  int level = 0;
  int order = 1;

  /// Relative to a reading's weight.
  [[nodiscard]] double stiffness() const {
    if (level == kNone) return 0;
    return order == 1 ? square(0.2 * std::pow(1.8, level))
                      : std::pow(0.5 * std::pow(1.5, level), 4);
  }
  [[nodiscard]] Reach moved(int levels) const {
    return {std::clamp(level + levels, kNone, kTop), order};
  }
  [[nodiscard]] auto key() const { return std::pair(level, level == kNone ? 0 : order); }
};

struct Window {
  Reach along;
  Reach across;
  double slant = 0;  ///< Gates a line.

  bool operator<(const Window& other) const { return key() < other.key(); }
  [[nodiscard]] auto key() const -> std::tuple<std::pair<int, int>, std::pair<int, int>, double> {
    return {along.key(), across.key(), across.level == Reach::kNone ? 0 : slant};
  }
};

/// One of the windows that are blended.
struct Member {
  Window window;
  Scratch<float> share = {};  ///< By cell.
};

}  // namespace freqtrack::detail
