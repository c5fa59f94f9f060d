// The basis of a polynomial wall filter (Torp, 1997), by Stieltjes' procedure.
#pragma once

#include <vector>

#include "freqtrack/iq_view.hpp"
#include "support/complex_sums.hpp"

namespace freqtrack::detail {

/// Orthonormal polynomials along pulses, (degree + 1, pulses). Empty for `kNoClutter`.
std::vector<double> polynomial_basis(Index pulses, int degree);

/// The same for pulses at these times.
std::vector<double> polynomial_basis(const std::vector<Index>& times, int degree);

/// Keeps the pulses that are not zero, in their order, and returns their places.
std::vector<Index> gather_present(Complex* pulses, Index count);

void project_off(const std::vector<double>& basis, Complex* pulses, Index count);

}  // namespace freqtrack::detail
