// Matrices of a few rows. Eigen's decompositions are made for large ones, and each takes a quarter
// of a minute to compile.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

namespace freqtrack::detail {

/// Solves a x = b for a positive definite `a`, whose diagonal is left holding the pivots.
template <class Matrix, class Vector>
Vector solve_positive(Matrix& a, Vector b) {
  const Eigen::Index size = b.size();
  for (Eigen::Index k = 0; k < size; ++k) {
    for (Eigen::Index i = k + 1; i < size; ++i) {
      const auto factor = a(i, k) / a(k, k);
      for (Eigen::Index j = k + 1; j < size; ++j) a(i, j) -= factor * a(k, j);
      b[i] -= factor * b[k];
    }
  }
  for (Eigen::Index k = size - 1; k >= 0; --k) {
    for (Eigen::Index j = k + 1; j < size; ++j) b[k] -= a(k, j) * b[j];
    b[k] /= a(k, k);
  }
  return b;
}

struct Eigenpairs {
  Eigen::VectorXd values;   ///< They descend.
  Eigen::MatrixXd vectors;  ///< In columns.
};

/// Of a symmetric matrix, by Jacobi's rotations. Blocks that it does not couple are never mixed.
Eigenpairs eigenpairs_of(Eigen::MatrixXd matrix);

}  // namespace freqtrack::detail
