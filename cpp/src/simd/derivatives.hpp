// Numbers that carry their derivatives. A law writes its density once, and gets its gradient by
// the parameters (Dual) and its slope and curvature along frequency (Jet) from the same code.
#pragma once

#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// A value, in part[0], and its derivatives: by Parts - 1 variables or, for a jet, the first and
/// second by one. With one part it is a plain value.
template <class V, int Parts, bool IsJet = false>
struct Number {
  V part[Parts];
};

template <class V>
using Plain = Number<V, 1>;
template <class V, int Variables>
using Dual = Number<V, Variables + 1>;
template <class V>
using Jet = Number<V, 3, true>;

template <class V, int P, bool J>
FREQTRACK_INLINE Number<V, P, J> operator+(Number<V, P, J> a, const Number<V, P, J>& b) {
  for (int i = 0; i < P; ++i) a.part[i] += b.part[i];
  return a;
}

template <class V, int P, bool J>
FREQTRACK_INLINE Number<V, P, J> operator-(Number<V, P, J> a, const Number<V, P, J>& b) {
  for (int i = 0; i < P; ++i) a.part[i] -= b.part[i];
  return a;
}

template <class V, int P, bool J>
FREQTRACK_INLINE Number<V, P, J> operator*(const Number<V, P, J>& a, const Number<V, P, J>& b) {
  Number<V, P, J> product;
  product.part[0] = a.part[0] * b.part[0];
  for (int i = 1; i < P; ++i) product.part[i] = a.part[0] * b.part[i] + a.part[i] * b.part[0];
  if constexpr (J) product.part[2] += 2 * a.part[1] * b.part[1];
  return product;
}

/// scale * x + offset.
template <class V, int P, bool J, class Scale, class Offset>
FREQTRACK_INLINE Number<V, P, J> affine(Number<V, P, J> x, Scale scale, Offset offset) {
  for (int i = 0; i < P; ++i) x.part[i] *= scale;
  x.part[0] += offset;
  return x;
}

/// f(x), from f and its first two derivatives at the value of x.
template <class V, int P, bool J>
FREQTRACK_INLINE Number<V, P, J> compose(const Number<V, P, J>& x, V value, V first, V second) {
  Number<V, P, J> result;
  result.part[0] = value;
  for (int i = 1; i < P; ++i) result.part[i] = first * x.part[i];
  if constexpr (J) result.part[2] += second * x.part[1] * x.part[1];
  return result;
}

template <class V, int P, bool J>
FREQTRACK_INLINE Number<V, P, J> reciprocal(const Number<V, P, J>& x) {
  const V inverse = 1 / x.part[0];
  return compose(x, inverse, -inverse * inverse, 2 * inverse * inverse * inverse);
}

template <class V, int P, bool J>
FREQTRACK_INLINE Number<V, P, J> logarithm(const Number<V, P, J>& x) {
  const V inverse = 1 / x.part[0];
  if constexpr (std::is_floating_point_v<V>) {
    return compose(x, std::log(x.part[0]), inverse, -inverse * inverse);
  } else {
    return compose(x, log(x.part[0]), inverse, -inverse * inverse);
  }
}

/// log(1 + exp(x)).
template <class V, int P, bool J>
FREQTRACK_INLINE Number<V, P, J> softplus(const Number<V, P, J>& x) {
  const V small = exp(-abs(x.part[0]));
  const V share = 1 / (1 + small);
  return compose(x, max(x.part[0], V{}) + log(1 + small), x.part[0] > 0 ? share : small * share,
                 small * share * share);
}

/// Keeps positive what only rounding could make otherwise.
template <class V, int P, bool J>
FREQTRACK_INLINE Number<V, P, J> above_rounding(Number<V, P, J> x) {
  x.part[0] = max(x.part[0], splat(std::numeric_limits<ScalarOf<V>>::epsilon()));
  return x;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
