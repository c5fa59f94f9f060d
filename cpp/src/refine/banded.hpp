// The banded Cholesky solve behind a Newton step along a line.
#pragma once

#include "simd/instruction_set.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

struct BandedFactors {
  double* inverse_pivot;
  double* near;
  double* far;
};

FREQTRACK_DECLARE_KERNEL(bool solve_banded(int order, const double* curvature,
                                           const double* stiffness, Index size,
                                           BandedFactors factors, double* x))

/// H = diag(curvature) + D^T diag(stiffness) D, with D the first or second difference, factored
/// as L diag(pivot) L^T in linear time. `stiffness` has size - order entries.
class BandedSystem {
 public:
  explicit BandedSystem(Index max_size);

  /// Replaces x by H^-1 x. Returns false, with x spoilt, unless H is positive definite.
  bool solve(int order, const double* curvature, const double* stiffness, Index size, double* x);

  /// These three use the factors of the last successful `solve`.
  [[nodiscard]] double log_determinant() const;
  void inverse_diagonal(double* out) const;

  /// Solves for `count` right-hand sides at once: element t of side i is x[t * step + i * gap].
  void solve_many(double* x, Index step, Index count, Index gap) const;

 private:
  Index size_ = 0;
  int order_ = 1;
  Buffer<double> inverse_pivot_;
  Buffer<double> near_;  ///< L[t + 1, t]
  Buffer<double> far_;   ///< L[t + 2, t]
  decltype(&baseline::solve_banded) kernel_;
};

}  // namespace freqtrack::detail
