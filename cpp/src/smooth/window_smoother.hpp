// A sheet of readings, smoothed under one window after another.
#pragma once

#include <array>
#include <vector>

#include "freqtrack/model.hpp"
#include "smooth/spline.hpp"
#include "smooth/window.hpp"
#include "support/team.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T>
class WindowSmoother {
  using V = Vec<T>;

 public:
  WindowSmoother(const Echo& echo, const FrameShape& shape, Team& team);

  /// For new readings, which must outlive the calls of `smooth`.
  void start(const Readings<T>& readings);

  void smooth(const Window& window);

  /// The last window's, as a sheet.
  [[nodiscard]] const T* estimate() const { return across_ ? estimate_.data() : along_.data(); }

  /// Times a gate's weight, it is how far the estimate follows that gate's error.
  [[nodiscard]] FREQTRACK_INLINE V variance(Index place) const {
    const V along = load(&along_variance_[place]);
    if (!across_) return along;
    const V own = min(load(&variance_[place]) * load(&precision_[place]), splat(T(1)));
    return along * (oversampling_[1] > 1 ? own * repeat_factor(own, oversampling_[1]) : own);
  }

 private:
  /// A smoother takes `own` of a gate's reading. Where `oversampling` readings share an error, it
  /// follows that error this many times as far. The form is exact for Gaussian shapes.
  static FREQTRACK_INLINE V repeat_factor(V own, T oversampling) {
    return oversampling / sqrt(1 + (oversampling * oversampling - 1) * own * own);
  }

  void smooth_along(const Reach& reach);
  void smooth_across(SplineProblem<T> problem, const Reach& reach);
  void smooth_slanted(const Window& window);
  void shear(Index line, double shift, const SheetShape& slanted);
  void unshear(Index line, double shift, const SheetShape& slanted);

  std::array<T, 2> oversampling_;
  Team& team_;
  const Readings<T>* readings_ = nullptr;
  std::pair<int, int> smoothed_along_{};
  bool across_ = false;
  double typical_precision_ = 0;
  // After the pass along the gates.
  Buffer<T> along_;
  Buffer<T> along_variance_;
  Buffer<T> precision_;
  // After the pass across the lines.
  Buffer<T> estimate_;
  Buffer<T> variance_;
  Readings<T> slanted_;                   ///< The slanted columns, stood upright.
  std::vector<SplineSolver<T>> solvers_;  ///< By worker.
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
