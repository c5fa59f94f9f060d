#include "background/polynomials.hpp"

#include <Eigen/Core>

namespace freqtrack::detail {

std::vector<double> polynomial_basis(Index pulses, int degree) {
  std::vector<double> values(pulses * (degree + 1));
  Eigen::Map<Eigen::MatrixXd> basis(values.data(), pulses, degree + 1);
  // Stieltjes' procedure: each polynomial is the last one times the abscissa, orthogonalized.
  for (int order = 0; order <= degree; ++order) {
    auto polynomial = basis.col(order);
    polynomial.setOnes();
    if (order > 0) {
      polynomial = basis.col(order - 1).cwiseProduct(Eigen::VectorXd::LinSpaced(pulses, -1, 1));
    }
    for (int lower = 0; lower < order; ++lower) {
      polynomial -= basis.col(lower).dot(polynomial) * basis.col(lower);
    }
    polynomial.normalize();
  }
  return values;
}

}  // namespace freqtrack::detail
