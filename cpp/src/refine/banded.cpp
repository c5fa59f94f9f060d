#include "refine/banded.hpp"

#include <cmath>

namespace freqtrack::detail {
namespace {

/// Keeps H invertible where the data say nothing of the level or the slope.
double ridge(double diagonal) { return 1e-6 + 1e-15 * diagonal; }

}  // namespace

BandedSystem::BandedSystem(Index max_size)
    : inverse_pivot_(max_size), near_(max_size), far_(max_size) {}

bool BandedSystem::solve(int order, const double* curvature, const double* stiffness, Index size,
                         double* x) {
  size_ = size;
  order_ = order;
  if (!(order == 1 ? eliminate_first(curvature, stiffness, x)
                   : eliminate_second(curvature, stiffness, x))) {
    return false;
  }
  double next = 0;
  double after_next = 0;
  for (Index t = size - 1; t >= 0 && order == 1; --t) {
    x[t] = next = x[t] * inverse_pivot_[t] - near_[t] * next;
  }
  for (Index t = size - 1; t >= 0 && order == 2; --t) {
    const double own = x[t] * inverse_pivot_[t] - far_[t] * after_next;
    after_next = next;
    x[t] = next = own - near_[t] * next;
  }
  return true;
}

// Pivots are ratios of successive minors. Their recurrence has no division, so the division for
// one gate overlaps with the work on the next.
bool BandedSystem::eliminate_first(const double* curvature, const double* stiffness, double* x) {
  double* inverse_pivot = inverse_pivot_.data();
  double* near = near_.data();
  double minor = 1;
  double taken = 0;  // What the last elimination takes from this minor, and from x[t].
  double carried = 0;
  double behind = 0;
  for (Index t = 0; t < size_; ++t) {
    const double ahead = t + 1 < size_ ? stiffness[t] : 0;
    const double next_minor = (curvature[t] + behind + ahead + ridge(ahead)) * minor - taken;
    const double inverse = minor / next_minor;
    const double coupling = -ahead * inverse;
    const double rest = x[t] - carried;
    inverse_pivot[t] = inverse;
    near[t] = coupling;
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

bool BandedSystem::eliminate_second(const double* curvature, const double* stiffness, double* x) {
  // What the differences and the eliminations so far have added to H[t, t], H[t + 1, t] and
  // H[t + 1, t + 1], and taken from x[t] and x[t + 1].
  double diagonal = 0;
  double below = 0;
  double next_diagonal = 0;
  double taken = 0;
  double next_taken = 0;
  for (Index t = 0; t < size_; ++t) {
    const double w = t + 2 < size_ ? stiffness[t] : 0;
    const double pivot = diagonal + (curvature[t] + w + ridge(6 * w));
    if (!(pivot > 0)) return false;
    const double coupling = below - 2 * w;
    const double inverse = 1 / pivot;
    inverse_pivot_[t] = inverse;
    near_[t] = coupling * inverse;
    far_[t] = w * inverse;
    diagonal = (next_diagonal + 4 * w) - coupling * coupling * inverse;
    below = -2 * w - w * near_[t];
    next_diagonal = w - w * far_[t];
    x[t] -= taken;
    taken = next_taken + near_[t] * x[t];
    next_taken = far_[t] * x[t];
  }
  return true;
}

double BandedSystem::log_determinant() const {
  double sum = 0;
  for (Index first = 0; first < size_; first += 8) {
    double product = 1;
    for (Index t = first; t < first + 8 && t < size_; ++t) product *= inverse_pivot_[t];
    sum -= std::log(product);
  }
  return sum;
}

// Takahashi's recurrence, which needs only the band of the inverse.
void BandedSystem::inverse_diagonal(double* out) const {
  double next = 0;
  double after_next = 0;
  double between = 0;
  for (Index t = size_ - 1; t >= 0; --t) {
    const double far = order_ == 2 ? far_[t] : 0;
    const double with_next = -near_[t] * next - far * between;
    const double with_after_next = -near_[t] * between - far * after_next;
    after_next = next;
    between = with_next;
    out[t] = next = inverse_pivot_[t] - near_[t] * with_next - far * with_after_next;
  }
}

void BandedSystem::solve_many(double* x, Index step, Index count, Index gap) const {
  const auto subtract = [&](Index target, double factor, Index source) {
    for (Index i = 0; i < count * gap; i += gap) {
      x[target * step + i] -= factor * x[source * step + i];
    }
  };
  for (Index t = 1; t < size_; ++t) {
    subtract(t, near_[t - 1], t - 1);
    if (order_ == 2 && t > 1) subtract(t, far_[t - 2], t - 2);
  }
  for (Index t = size_ - 1; t >= 0; --t) {
    for (Index i = 0; i < count * gap; i += gap) x[t * step + i] *= inverse_pivot_[t];
    if (t + 1 < size_) subtract(t, near_[t], t + 1);
    if (order_ == 2 && t + 2 < size_) subtract(t, far_[t], t + 2);
  }
}

}  // namespace freqtrack::detail
