// One way to smooth a frame's readings: along the gates, and then across the lines at a slant.
#pragma once

#include <array>
#include <tuple>
#include <vector>

#include "smooth/readings.hpp"
#include "smooth/spline.hpp"

namespace freqtrack::detail {

/// The smoothing in one direction. Each level reaches about 1.6 times as far as the one below.
struct Reach {
  static constexpr int kNone = -1;
  static constexpr int kTop = 11;

  int level = 0;
  int order = 1;

  /// Relative to a reading's weight.
  [[nodiscard]] double stiffness() const;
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

template <class T>
class WindowSmoother {
 public:
  WindowSmoother(const Echo& echo, const FrameShape& shape, Team& team);

  /// For new readings, which must outlive the calls of `smooth`.
  void start(const Readings<T>& readings);

  /// Sets the two arrays below, within the readings' ranges.
  void smooth(const Window& window);

  std::vector<T> estimate;
  /// Times a gate's weight, it is how far the estimate follows that gate's error.
  std::vector<T> variance;

 private:
  void smooth_along(const Reach& reach);
  void smooth_across(const Window& window);
  void smooth_slanted(const Window& window, Index block, int worker);

  FrameShape shape_;
  std::array<T, 2> oversampling_;
  Team& team_;
  SplineSolver<T> solve_;
  const Readings<T>* readings_ = nullptr;
  std::pair<int, int> smoothed_along_{};
  double typical_precision_ = 0;
  // After the pass along the gates.
  std::vector<T> along_;
  std::vector<T> along_variance_;
  std::vector<T> precision_;
  // Slanted columns, (lines, slanted ranges).
  Index slanted_ranges_ = 0;
  std::vector<T> slanted_;
  std::vector<T> slanted_variance_;
  std::vector<Buffer<double>> scratch_;  ///< By worker, as are the next.
  std::vector<Buffer<T>> columns_;
};

}  // namespace freqtrack::detail
