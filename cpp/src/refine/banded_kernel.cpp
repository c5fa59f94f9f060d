// The recurrences of a banded solve. They are scalar, but fused multiply-adds shorten them.
#include "refine/banded.hpp"
#include "simd/target.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

/// Keeps H invertible where the data say nothing of the level or the slope.
double ridge(double diagonal) { return 1e-6 + 1e-15 * diagonal; }

// Pivots are ratios of successive minors m. Those, and the eliminated right side times them, follow
// recurrences without a division:
//   m[t + 1] = H[t, t] m[t] - stiffness[t - 1]^2 m[t - 1]
//   y[t] = x[t] m[t] + stiffness[t - 1] y[t - 1]
// All else is left to loops that go in vectors.
bool eliminate_first(const double* curvature, const double* stiffness, Index size,
                     const BandedFactors factors, double* x) {
  constexpr Index kSafeSteps = 4;  // In which no minor can leave the range of a double.
  double* diagonal = factors.far;  // And then m[t + 1].
  double* minors = factors.inverse_pivot;
  const Index last = size - 1;
  const auto own = [&](Index t, double ahead) { return curvature[t] + ahead + ridge(ahead); };
  diagonal[0] = own(0, last > 0 ? stiffness[0] : 0);
  for (Index t = 1; t < last; ++t) diagonal[t] = own(t, stiffness[t]) + stiffness[t - 1];
  if (last > 0) diagonal[last] = own(last, 0) + stiffness[last - 1];

  double minor = 1;
  double taken = 0;
  double carried = 0;
  const auto step = [&](Index t, double ahead) {
    const double rest = x[t] * minor + carried;
    const double next = diagonal[t] * minor - taken;
    minors[t] = minor;
    diagonal[t] = next;
    x[t] = rest;
    carried = ahead * rest;
    taken = ahead * ahead * minor;
    minor = next;
  };
  Index t = 0;
  for (; t + kSafeSteps <= last; t += kSafeSteps) {
    for (Index i = t; i < t + kSafeSteps; ++i) step(i, stiffness[i]);
    if (minor < 1e90 && minor > 1e-90) continue;
    if (!(minor > 0)) return false;
    taken /= minor;
    carried /= minor;
    minor = 1;
  }
  for (; t < size; ++t) step(t, t < last ? stiffness[t] : 0);

  Index positive = 0;
  for (t = 0; t < size; ++t) {
    const double inverse = 1 / diagonal[t];
    positive += Index{diagonal[t] > 0};
    minors[t] *= inverse;
    x[t] *= inverse;
  }
  for (t = 0; t < last; ++t) factors.near[t] = -stiffness[t] * factors.inverse_pivot[t];
  factors.near[last] = 0;
  return positive == size;
}

bool eliminate_second(const double* curvature, const double* stiffness, Index size,
                      const BandedFactors factors, double* x) {
  // What the differences and the eliminations so far have added to H[t, t], H[t + 1, t] and
  // H[t + 1, t + 1], and taken from x[t] and x[t + 1].
  double diagonal = 0;
  double below = 0;
  double next_diagonal = 0;
  double taken = 0;
  double next_taken = 0;
  for (Index t = 0; t < size; ++t) {
    const double w = t + 2 < size ? stiffness[t] : 0;
    const double pivot = diagonal + (curvature[t] + w + ridge(6 * w));
    if (!(pivot > 0)) return false;
    const double coupling = below - 2 * w;
    const double inverse = 1 / pivot;
    factors.inverse_pivot[t] = inverse;
    factors.near[t] = coupling * inverse;
    factors.far[t] = w * inverse;
    diagonal = (next_diagonal + 4 * w) - coupling * coupling * inverse;
    below = -2 * w - w * factors.near[t];
    next_diagonal = w - w * factors.far[t];
    const double rest = x[t] - taken;
    taken = next_taken + factors.near[t] * rest;
    next_taken = factors.far[t] * rest;
    x[t] = rest * inverse;
  }
  return true;
}

}  // namespace

bool solve_banded(int order, const double* curvature, const double* stiffness, Index size,
                  BandedFactors factors, double* x) {
  if (size == 0) return true;
  if (!(order == 1 ? eliminate_first(curvature, stiffness, size, factors, x)
                   : eliminate_second(curvature, stiffness, size, factors, x))) {
    return false;
  }
  // Both leave x over the pivots, so each gate below waits for one multiply-add alone.
  double next = 0;
  double after_next = 0;
#pragma GCC unroll 4
  for (Index t = order == 1 ? size - 1 : -1; t >= 0; --t)
    x[t] = next = x[t] - factors.near[t] * next;
  for (Index t = size - 1; t >= 0 && order == 2; --t) {
    const double own = x[t] - factors.far[t] * after_next;
    after_next = next;
    x[t] = next = own - factors.near[t] * next;
  }
  return true;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
