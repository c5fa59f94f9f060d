#pragma once

#include <vector>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// Orthonormal polynomials along pulses, (degree + 1, pulses). Empty for `kNoClutter`.
std::vector<double> clutter_basis(Index pulses, int degree);

}  // namespace freqtrack::detail
