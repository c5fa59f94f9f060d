// A gate of several Gaussian echoes, each a known covariance to the others:
//   R = noise I + sum of power_k D(nu_k) C_k D(nu_k)^H = noise I + A A^H
// Each C_k has a low rank, so the Wiener estimates and det R come from the small noise I + A^H A.
#pragma once

#include <vector>

#include "support/complex_sums.hpp"

namespace freqtrack::detail {

inline constexpr int kMostEchoes = 4;

/// One echo at one gate.
struct Component {
  float frequency = 0;
  float power = 0;      ///< Its mean a pulse, over the gates around.
  float own_power = 0;  ///< In this gate.
};

/// For one pattern of pulse times. It holds scratch, so each thread needs its own.
class Mixture {
 public:
  /// One width for each echo. Parts of an echo under `tolerance` of its power are left to the
  /// noise.
  Mixture(std::vector<double> times, const std::vector<double>& widths, double noise,
          double tolerance);

  /// Writes each echo's posterior mean, (echoes, pulses), and returns the log density of y.
  double split(const Complex* y, const Component* components, Complex* echoes);

 private:
  std::vector<double> times_;
  double noise_;
  std::vector<double> shapes_;  ///< (columns, pulses): factors of the echoes' correlations.
  std::vector<Index> owner_;    ///< Of each column.
  std::vector<Complex> phasors_;
  std::vector<Complex> columns_;
  std::vector<Complex> factor_;
  std::vector<Complex> amounts_;
};

}  // namespace freqtrack::detail
