// Sums over one gate's pulses. They are written out, since std::complex's product tests for NaN.
#pragma once

#include <array>
#include <complex>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

using Complex = std::complex<double>;

inline Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// The sum of conj(a[n]) b[n].
inline Complex inner_product(const Complex* a, const Complex* b, Index count) {
  double real = 0;
  double imaginary = 0;
  for (Index n = 0; n < count; ++n) {
    real += a[n].real() * b[n].real() + a[n].imag() * b[n].imag();
    imaginary += a[n].real() * b[n].imag() - a[n].imag() * b[n].real();
  }
  return {real, imaginary};
}

inline double squared_modulus(Complex x) { return x.real() * x.real() + x.imag() * x.imag(); }

inline double energy_of(const Complex* x, Index count) {
  double sum = 0;
  for (Index n = 0; n < count; ++n) sum += squared_modulus(x[n]);
  return sum;
}

/// Multiplies x[n] by step^n.
inline void turn(Complex* x, Index count, Complex step) {
  Complex phasor = step;
  for (Index n = 1; n < count; ++n, phasor = times(phasor, step)) x[n] = times(x[n], phasor);
}

/// Room for one gate, on the stack. It is left uninitialized, which an array of Complex is not.
class GatePulses {
 public:
  Complex* data() { return reinterpret_cast<Complex*>(parts_.data()); }

 private:
  std::array<double, 2 * kMaxPulses> parts_;
};

}  // namespace freqtrack::detail
