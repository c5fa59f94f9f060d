// How a quadratic law keeps its statistics.
#pragma once

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// Where things are in a block of gates. Each term is a vector with a lane for each gate.
struct BlockLayout {
  static constexpr Index kWeight = 0;  ///< Zero for a gate that says nothing.
  static constexpr Index kEnergy = 1;  ///< |y|^2 over the noise power.
  static constexpr Index kDimension = 2;

  Index pulses;
  Index vectors;  ///< The clutter polynomials, then u.
  Index sets;
  Index lags;

  /// A polynomial holds its constant, then the cosine and the sine of each lag.
  [[nodiscard]] Index coefficients() const { return 2 * lags - 1; }
  /// Polynomial a * vectors + b is the real part of pair (a, b), and b * vectors + a the imaginary.
  [[nodiscard]] Index polynomials() const { return vectors * vectors; }
  [[nodiscard]] Index log_determinant(Index set) const {
    return 3 + set * (1 + polynomials() * coefficients());
  }
  [[nodiscard]] Index polynomial(Index set, Index index) const {
    return log_determinant(set) + 1 + index * coefficients();
  }
  [[nodiscard]] Index terms() const { return log_determinant(sets); }
  /// The dimension that the clutter leaves.
  [[nodiscard]] Index dimension() const { return pulses - vectors + 1; }
};

}  // namespace freqtrack::detail
