// The covariance that a gate is judged against, in units of the noise power:
//   B = N + c C
// N is the noise's colour, C the clutter's shape at zero frequency, and c the gate's own clutter.
// One transform T makes T N T^H = I and T C T^H diagonal, so it whitens B for every c. Toeplitz
// matrices become real under it (Lee, "Centrohermitian and skew-centrohermitian matrices", 1980).
#pragma once

#include <vector>

#include "model/parts.hpp"
#include "support/complex_sums.hpp"

namespace freqtrack::detail {

/// The clutter's correlation. Its spectrum is exponential, as measured ground clutter's is.
double clutter_correlation(const Background& background, Index lag);

class Covariance {
 public:
  Covariance(const Background& background, Index pulses);

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index parts() const { return parts_; }
  /// Parts are spread evenly, and may overlap.
  [[nodiscard]] Index first_pulse(Index part) const {
    return parts_ == 1 ? 0 : part * (pulses_ - size_) / (parts_ - 1);
  }

  /// Component i of a part y is the inner product of this vector with y.
  [[nodiscard]] const Complex* analysis(Index i) const { return &analysis_[i * size_]; }
  /// y is the sum of its components times these.
  [[nodiscard]] const Complex* synthesis(Index i) const { return &synthesis_[i * size_]; }
  /// Of the clutter in component i. They descend.
  [[nodiscard]] double eigenvalue(Index i) const { return eigenvalues_[i]; }
  [[nodiscard]] double noise_log_determinant() const { return noise_log_determinant_; }

  /// T S T^H for an echo of unit SNR that has passed the noise's filter, at `states` frequencies
  /// round the circle, from half their spacing: (entry, state), with the lower triangle's entries
  /// row by row.
  [[nodiscard]] std::vector<double> echo_covariances(double width, Index states) const;
  /// In white noise, 1 if analysis vector i is even about its middle and -1 if it is odd. Else 0.
  [[nodiscard]] int parity(Index i) const;

 private:
  /// The echo's correlations at one frequency, for lags below `size`.
  void echo_lags(double frequency, const std::vector<double>& shape, Complex* lags) const;

  Index pulses_;
  Index size_;
  Index parts_;
  std::vector<Complex> noise_lags_;  ///< From lag 0, for as long as they matter.
  std::vector<Complex> analysis_;
  std::vector<Complex> synthesis_;
  std::vector<double> eigenvalues_;
  double noise_log_determinant_ = 0;
};

}  // namespace freqtrack::detail
