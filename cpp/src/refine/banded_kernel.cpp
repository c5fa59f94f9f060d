// The recurrences of a banded solve. They are scalar, but fused multiply-adds shorten them.
#include "refine/banded.hpp"
#include "simd/target.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

/// Keeps H invertible where the data say nothing of the level or the slope.
double ridge(double diagonal) { return 1e-6 + 1e-15 * diagonal; }

// Pivots are ratios of successive minors. Their recurrence has no division, so the division for
// one gate overlaps with the work on the next.
bool eliminate_first(const double* curvature, const double* stiffness, Index size,
                     const BandedFactors factors, double* x) {
  double minor = 1;
  double taken = 0;  // What the last elimination takes from this minor, and from x[t].
  double carried = 0;
  double behind = 0;
  for (Index t = 0; t < size; ++t) {
    const double ahead = t + 1 < size ? stiffness[t] : 0;
    const double next_minor = (curvature[t] + behind + ahead + ridge(ahead)) * minor - taken;
    const double inverse = minor / next_minor;
    const double coupling = -ahead * inverse;
    const double rest = x[t] - carried;
    factors.inverse_pivot[t] = inverse;
    factors.near[t] = coupling;
    x[t] = rest;
    carried = coupling * rest;
    taken = ahead * ahead * minor;
    minor = next_minor;
    behind = ahead;
    if (minor < 1e200 && minor > 1e-200) continue;
    if (!(minor > 0)) return false;
    taken = -ahead * coupling;
    minor = 1;
  }
  return true;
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
    x[t] -= taken;
    taken = next_taken + factors.near[t] * x[t];
    next_taken = factors.far[t] * x[t];
  }
  return true;
}

}  // namespace

bool solve_banded(int order, const double* curvature, const double* stiffness, Index size,
                  BandedFactors factors, double* x) {
  if (!(order == 1 ? eliminate_first(curvature, stiffness, size, factors, x)
                   : eliminate_second(curvature, stiffness, size, factors, x))) {
    return false;
  }
  double next = 0;
  double after_next = 0;
  for (Index t = size - 1; t >= 0 && order == 1; --t) {
    x[t] = next = x[t] * factors.inverse_pivot[t] - factors.near[t] * next;
  }
  for (Index t = size - 1; t >= 0 && order == 2; --t) {
    const double own = x[t] * factors.inverse_pivot[t] - factors.far[t] * after_next;
    after_next = next;
    x[t] = next = own - factors.near[t] * next;
  }
  return true;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
