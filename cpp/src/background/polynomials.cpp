#include "background/polynomials.hpp"

#include <Eigen/Core>

namespace freqtrack::detail {

namespace {

std::vector<double> orthonormal_polynomials(const Eigen::VectorXd& abscissa, int degree) {
  const Index pulses = abscissa.size();
  std::vector<double> values(pulses * (degree + 1));
  Eigen::Map<Eigen::MatrixXd> basis(values.data(), pulses, degree + 1);
  // Stieltjes' procedure: each polynomial is the last one times the abscissa, orthogonalized.
  for (int order = 0; order <= degree; ++order) {
    auto polynomial = basis.col(order);
    polynomial.setOnes();
    if (order > 0) {
      polynomial = basis.col(order - 1).cwiseProduct(abscissa);
    }
    for (int lower = 0; lower < order; ++lower) {
      polynomial -= basis.col(lower).dot(polynomial) * basis.col(lower);
    }
    polynomial.normalize();
  }
  return values;
}

}  // namespace

std::vector<double> polynomial_basis(Index pulses, int degree) {
  return orthonormal_polynomials(Eigen::VectorXd::LinSpaced(pulses, -1, 1), degree);
}

std::vector<double> polynomial_basis(const std::vector<Index>& times, int degree) {
  Eigen::VectorXd abscissa(times.size());
  for (Index n = 0; n < abscissa.size(); ++n) {
    abscissa[n] = 2 * static_cast<double>(times[n] - times[0]) /
                      static_cast<double>(times.back() - times[0]) -
                  1;
  }
  return orthonormal_polynomials(abscissa, degree);
}

std::vector<Index> gather_present(Complex* pulses, Index count) {
  std::vector<Index> times;
  times.reserve(count);
  for (Index n = 0; n < count; ++n) {
    if (pulses[n] == 0.0) continue;
    pulses[times.size()] = pulses[n];
    times.push_back(n);
  }
  return times;
}

void project_off(const std::vector<double>& basis, Complex* pulses, Index count) {
  for (std::size_t first = 0; first < basis.size(); first += count) {
    const double* polynomial = &basis[first];
    Complex amount = 0;
    for (Index n = 0; n < count; ++n) amount += polynomial[n] * pulses[n];
    for (Index n = 0; n < count; ++n) pulses[n] -= polynomial[n] * amount;
  }
}

}  // namespace freqtrack::detail
