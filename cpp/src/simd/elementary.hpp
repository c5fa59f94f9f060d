// Vector exp, log, sine, cosine and arctangent: a reduction of the range, then a Taylor series
// just long enough for the precision.
#pragma once

#include <cstdint>
#include <limits>

#include "simd/lanes.hpp"
#include "support/cycles.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T>
struct Format {
  static constexpr bool kSingle = std::is_same_v<T, float>;
  using Bits = Vec<std::conditional_t<kSingle, std::uint32_t, std::uint64_t>>;
  static constexpr unsigned kMantissa = std::numeric_limits<T>::digits - 1;
  /// Adding it rounds to a whole number, which then stands in the mantissa's low bits.
  static constexpr T kRounder = static_cast<T>(kSingle ? 0x1.8p23 : 0x1.8p52);
  static constexpr T kLeastExponent = kSingle ? -87 : -708;
};

constexpr double factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }

/// The sum of x^k / (First + Step k)!, or of x^k / (First + Step k), for k below Terms.
template <bool Factorial, int First, int Step, int Terms, class V>
FREQTRACK_INLINE V series(V x) {
  constexpr auto kCoefficient =
      static_cast<ScalarOf<V>>(1 / (Factorial ? factorial(First) : First));
  if constexpr (Terms == 1) {
    return splat(kCoefficient);
  } else {
    return kCoefficient + x * series<Factorial, First + Step, Step, Terms - 1>(x);
  }
}

/// For x <= 0, or not far above. It never goes below the least normal number.
template <class V>
FREQTRACK_INLINE V exp(V x) {
  using T = ScalarOf<V>;
  using F = Format<T>;
  using Bits = typename F::Bits;
  x = max(x, splat(F::kLeastExponent));
  const V rounded = x * T(1.4426950408889634) + F::kRounder;
  const V octaves = rounded - F::kRounder;
  // ln 2 in two parts, of which the first multiplies exactly.
  const V rest = x - octaves * T(0.693359375) + octaves * T(2.1219444005469058e-4);
  const V mantissa = series<true, 0, 1, F::kSingle ? 7 : 13>(rest);
  return same_bits<V>(same_bits<Bits>(mantissa) + (same_bits<Bits>(rounded) << F::kMantissa));
}

/// For x of either sign.
template <class V>
FREQTRACK_INLINE V signed_exp(V x) {
  return exp(min(x, splat(-Format<ScalarOf<V>>::kLeastExponent)));
}

/// For positive, normal x.
template <class V>
FREQTRACK_INLINE V log(V x) {
  using T = ScalarOf<V>;
  using F = Format<T>;
  using Bits = typename F::Bits;
  const Bits one = same_bits<Bits>(splat(T(1)));
  const Bits root_half = same_bits<Bits>(splat(T(0.7071067811865476)));
  const Bits exponent = (same_bits<Bits>(x) + (one - root_half)) >> F::kMantissa;
  const V mantissa = same_bits<V>(same_bits<Bits>(x) + one - (exponent << F::kMantissa));
  const V octaves = same_bits<V>(same_bits<Bits>(splat(F::kRounder)) + exponent) -
                    (F::kRounder + T(std::numeric_limits<T>::max_exponent - 1));
  const V z = (mantissa - 1) / (mantissa + 1);
  return octaves * T(0.6931471805599453) + 2 * z * series<false, 1, 2, F::kSingle ? 4 : 10>(z * z);
}

template <class V>
struct Phasor {
  V cosine;
  V sine;
};

/// exp(2j pi cycles), for cycles in [-0.5, 0.5].
template <class V>
FREQTRACK_INLINE Phasor<V> phasor(V cycles) {
  using T = ScalarOf<V>;
  constexpr int kTerms = Format<T>::kSingle ? 7 : 11;
  const V half = cycles * T(kPi);
  const V sine = half * series<true, 1, 2, kTerms>(-half * half);
  const V cosine = series<true, 0, 2, kTerms>(-half * half);
  return {1 - 2 * sine * sine, 2 * sine * cosine};
}

/// A vector's worth of frequencies, which may be many cycles large, each within Nyquist.
template <class T>
FREQTRACK_INLINE Vec<T> load_folded(const double* frequency) {
  T cycles[kLanes<T>];
  for (Index lane = 0; lane < kLanes<T>; ++lane) {
    cycles[lane] = static_cast<T>(short_step(frequency[lane]));
  }
  return load(cycles);
}

template <class T>
FREQTRACK_INLINE Phasor<Vec<T>> phasor_at(const double* frequency) {
  return phasor(load_folded<T>(frequency));
}

/// The angle of x + jy, in cycles.
template <class V>
FREQTRACK_INLINE V angle(V x, V y) {
  using T = ScalarOf<V>;
  const V small = min(abs(x), abs(y));
  const V large = max(max(abs(x), abs(y)), splat(std::numeric_limits<T>::min()));
  const auto upper = small > large * T(0.41421356237309503);
  const V t = (upper ? small - large : small) / (upper ? small + large : large);
  V cycles = t * series<false, 1, 2, Format<T>::kSingle ? 8 : 20>(-t * t) * T(0.5 / kPi);
  cycles = upper ? cycles + T(0.125) : cycles;
  cycles = abs(y) > abs(x) ? T(0.25) - cycles : cycles;
  cycles = x < 0 ? T(0.5) - cycles : cycles;
  return y < 0 ? -cycles : cycles;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
