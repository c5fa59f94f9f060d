// The basis of a polynomial wall filter (Torp, 1997), by Stieltjes' procedure.
#pragma once

#include <vector>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// Orthonormal polynomials along pulses, (degree + 1, pulses). Empty for `kNoClutter`.
std::vector<double> polynomial_basis(Index pulses, int degree);

}  // namespace freqtrack::detail
