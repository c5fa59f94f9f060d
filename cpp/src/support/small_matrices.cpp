#include "support/small_matrices.hpp"

#include <Eigen/Jacobi>

namespace freqtrack::detail {

Eigenpairs eigenpairs_of(Eigen::MatrixXd matrix) {
  constexpr int kMostSweeps = 40;
  const Eigen::Index size = matrix.rows();
  const double rounding = 1e-15 * matrix.trace();
  Eigen::MatrixXd vectors = Eigen::MatrixXd::Identity(size, size);
  bool turned = true;
  for (int sweep = 0; sweep < kMostSweeps && turned; ++sweep) {
    turned = false;
    for (Eigen::Index p = 0; p < size; ++p) {
      for (Eigen::Index q = p + 1; q < size; ++q) {
        if (!(std::abs(matrix(p, q)) > rounding)) continue;
        Eigen::JacobiRotation<double> turn;
        turn.makeJacobi(matrix, p, q);
        matrix.applyOnTheLeft(p, q, turn.adjoint());
        matrix.applyOnTheRight(p, q, turn);
        vectors.applyOnTheRight(p, q, turn);
        turned = true;
      }
    }
  }
  Eigenpairs pairs{matrix.diagonal(), std::move(vectors)};
  for (Eigen::Index i = 0; i < size; ++i) {
    Eigen::Index greatest = 0;
    pairs.values.tail(size - i).maxCoeff(&greatest);
    std::swap(pairs.values[i], pairs.values[i + greatest]);
    pairs.vectors.col(i).swap(pairs.vectors.col(i + greatest));
  }
  return pairs;
}

}  // namespace freqtrack::detail
