// Whittaker's smoother along many runs at once. Along each it minimizes
//   sum of weight * (x - value)^2 + stiffness * sum of (first or second difference of x)^2
#pragma once

#include "freqtrack/iq_view.hpp"
#include "simd/instruction_set.hpp"

namespace freqtrack::detail {

inline constexpr Index kSplineRuns = 8;

/// Element t of run r is at t * step + r * gap in every array.
template <class T>
struct SplineRuns {
  const T* weight;
  const T* value;
  /// No difference reaches over a NaN in it, or over a step of more than half a cycle.
  const T* guide;
  T* smoothed;
  T* variance;  ///< The diagonal of the system's inverse.
  Index length;
  Index step;
  Index runs;  ///< Up to `kSplineRuns`.
  Index gap;
  int order;
  double stiffness;
  double least_weight;  ///< Holds a stretch without data to the guide.
};

inline Index spline_scratch_size(Index length) { return 4 * kSplineRuns * length; }

FREQTRACK_DECLARE_KERNEL(template <class T> void solve_splines(const SplineRuns<T>&, double*))

template <class T>
using SplineSolver = void (*)(const SplineRuns<T>& runs, double* scratch);

FREQTRACK_DECLARE_KERNEL(template <class T> constexpr SplineSolver<T> kSolver = &solve_splines<T>)

template <class T>
SplineSolver<T> spline_solver() {
  return FREQTRACK_KERNEL(kSolver<T>);
}

}  // namespace freqtrack::detail
