// A gate of several Gaussian echoes, each a known covariance to the others:
//   R = noise I + sum of power_k D(nu_k) C_k D(nu_k)^H = noise I + A A^H
// Each C_k has a low rank, so the Wiener estimates and det R come from the small noise I + A^H A.
#pragma once

#include <vector>

#include "simd/instruction_set.hpp"
#include "support/buffer.hpp"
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
struct Mixture {
  /// One width for each echo. Parts of an echo under `tolerance` of its power are left to the
  /// noise.
  Mixture(std::vector<double> times, const std::vector<double>& widths, double noise,
          double tolerance);

  /// For gates that follow each other. It writes each echo's posterior mean, (gates, echoes,
  /// pulses), and the log density of each gate's y. Either output may be null.
  void split(const Complex* y, const Component* components, Index gates, Complex* means,
             double* log_density);

  [[nodiscard]] Index pulses() const { return static_cast<Index>(times.size()); }
  [[nodiscard]] Index rank() const { return static_cast<Index>(owner.size()); }

  std::vector<double> times;
  double noise;
  Index echoes;
  std::vector<double> shapes;  ///< (columns, pulses): factors of the echoes' correlations.
  std::vector<Index> owner;    ///< Of each column.
  Buffer<double> scratch;
};

FREQTRACK_DECLARE_KERNEL(void split_gates(Mixture& mixture, const Complex* y,
                                          const Component* components, Index gates, Complex* means,
                                          double* log_density))

}  // namespace freqtrack::detail
