#include "refine/banded.hpp"

#include <cmath>

namespace freqtrack::detail {

BandedSystem::BandedSystem(Index max_size)
    : inverse_pivot_(max_size),
      near_(max_size),
      far_(max_size),
      kernel_(FREQTRACK_NARROW_KERNEL(solve_banded)) {}

bool BandedSystem::solve(int order, const double* curvature, const double* stiffness, Index size,
                         double* x) {
  size_ = size;
  order_ = order;
  return kernel_(order, curvature, stiffness, size,
                 {inverse_pivot_.data(), near_.data(), far_.data()}, x);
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
