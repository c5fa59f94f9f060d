// Complex numbers in single precision, with one in each lane.
#pragma once

#include <complex>

#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

using Reals = Vec<float>;
inline constexpr Index kReals = kLanes<float>;

struct Waves {
  Reals real;
  Reals imag;
};

FREQTRACK_INLINE Waves operator+(Waves a, Waves b) { return {a.real + b.real, a.imag + b.imag}; }
FREQTRACK_INLINE Waves operator-(Waves a, Waves b) { return {a.real - b.real, a.imag - b.imag}; }
FREQTRACK_INLINE Waves operator*(Waves a, Reals b) { return {a.real * b, a.imag * b}; }
FREQTRACK_INLINE Waves conj(Waves a) { return {a.real, -a.imag}; }
FREQTRACK_INLINE Reals norm(Waves a) { return a.real * a.real + a.imag * a.imag; }

/// sum + a b, in the order that fuses.
FREQTRACK_INLINE Waves add_product(Waves sum, Waves a, Waves b) {
  return {sum.real + a.real * b.real - a.imag * b.imag,
          sum.imag + a.real * b.imag + a.imag * b.real};
}

FREQTRACK_INLINE Waves operator*(Waves a, Waves b) {
  return {a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
}

FREQTRACK_INLINE Waves splat_wave(std::complex<float> value) {
  return {splat(value.real()), splat(value.imag())};
}

FREQTRACK_INLINE float sum_of_lanes(Reals x) { return across_lanes<Add>(x)[0]; }
FREQTRACK_INLINE std::complex<float> sum_of_lanes(Waves x) {
  return {sum_of_lanes(x.real), sum_of_lanes(x.imag)};
}

/// A series of waves in rows `stride` apart: real, imaginary, real and so on.
template <class Float>
struct WaveRows {
  FREQTRACK_INLINE Waves operator[](Index n) const {
    return {load(first + 2 * n * stride), load(first + (2 * n + 1) * stride)};
  }
  FREQTRACK_INLINE void set(Index n, Waves value) const {
    store(first + 2 * n * stride, value.real);
    store(first + (2 * n + 1) * stride, value.imag);
  }

  Float* first;
  Index stride;
};

/// The waves of a line of `rows`, from this gate on.
template <class Rows>
FREQTRACK_INLINE auto waves_at(Rows& rows, Index line, Index gate) {
  return WaveRows<std::remove_pointer_t<decltype(rows.row(0))>>{rows.row(line) + gate,
                                                                rows.stride()};
}

/// The sum of a[n + lag] conj(b[n]).
template <class A, class B>
FREQTRACK_INLINE Waves lag_product(const A& a, const B& b, Index count, Index lag) {
  Waves sum{};
  for (Index n = 0; n + lag < count; ++n) sum = add_product(sum, a[n + lag], conj(b[n]));
  return sum;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
