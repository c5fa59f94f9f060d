// Vectors of the target's width, on the vector extension of GCC and Clang.
#pragma once

#include <cmath>
#include <cstring>
#include <type_traits>
#include <utility>

#include "freqtrack/iq_view.hpp"
#include "simd/target.hpp"

#ifndef FREQTRACK_TARGET_BASELINE
#include <immintrin.h>
#endif
#if defined(FREQTRACK_TARGET_AVX512)
#define FREQTRACK_INTRINSIC(name) _mm512_##name
#elif defined(FREQTRACK_TARGET_AVX2)
#define FREQTRACK_INTRINSIC(name) _mm256_##name
#endif

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T>
inline constexpr Index kLanes = FREQTRACK_VECTOR_BYTES / sizeof(T);

template <class T, Index Lanes>
struct VectorOf {
  // NOLINTBEGIN(modernize-use-using): GCC drops the attribute from a dependent alias.
  typedef T Type __attribute__((vector_size(Lanes * sizeof(T))));
  typedef T Unaligned __attribute__((vector_size(Lanes * sizeof(T)), aligned(sizeof(T))));
  // NOLINTEND(modernize-use-using)
};

template <class T, Index Lanes = kLanes<T>>
using Vec = typename VectorOf<T, Lanes>::Type;

template <class V>
using ScalarOf = std::decay_t<decltype(V{}[0])>;

template <class V>
inline constexpr Index kLanesOf = sizeof(V) / sizeof(ScalarOf<V>);

template <class To, class From>
FREQTRACK_INLINE To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

template <class T>
FREQTRACK_INLINE Vec<T> splat(T value) {
  return value - Vec<T>{};
}

/// From any address, and of any width.
template <class V>
FREQTRACK_INLINE V load_as(const void* address) {
  V vector;
  std::memcpy(&vector, address, sizeof vector);
  return vector;
}

template <class T>
FREQTRACK_INLINE Vec<T> load(const T* address) {
  return load_as<Vec<T>>(address);
}

template <class V>
FREQTRACK_INLINE void store(ScalarOf<V>* address, V vector) {
  // Unlike memcpy, this tells the compiler that only values of that type change.
  *reinterpret_cast<typename VectorOf<ScalarOf<V>, kLanesOf<V>>::Unaligned*>(address) = vector;
}

/// From an array of another type.
template <class V, class Source>
FREQTRACK_INLINE V load_converted(const void* address) {
  Vec<Source, kLanesOf<V>> source;
  std::memcpy(&source, address, sizeof source);
  return __builtin_convertvector(source, V);
}

/// Into an array of another type.
template <class Target, class V>
FREQTRACK_INLINE void store_converted(Target* address, V vector) {
  const auto target = __builtin_convertvector(vector, Vec<Target, kLanesOf<V>>);
  std::memcpy(address, &target, sizeof target);
}

template <class T, std::size_t... Lane>
FREQTRACK_INLINE Vec<T> gather(const T* first, Index stride, std::index_sequence<Lane...> /*all*/) {
  return Vec<T>{first[static_cast<Index>(Lane) * stride]...};
}

template <class T>
FREQTRACK_INLINE Vec<T> gather(const T* first, Index stride) {
  return gather(first, stride, std::make_index_sequence<kLanes<T>>{});
}

/// 0, 1, 2 and so on.
template <class T>
FREQTRACK_INLINE Vec<T> lane_numbers() {
  static constexpr T kNumbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load(kNumbers);
}

// Beside a constant, GCC makes these a comparison and a blend, at three times the cost of the one
// instruction that means the same.
template <class V>
FREQTRACK_INLINE V max(V a, V b) {
#ifdef FREQTRACK_INTRINSIC
  if constexpr (std::is_same_v<V, Vec<float>>) return FREQTRACK_INTRINSIC(max_ps)(a, b);
  if constexpr (std::is_same_v<V, Vec<double>>) return FREQTRACK_INTRINSIC(max_pd)(a, b);
#endif
  return a > b ? a : b;
}

template <class V>
FREQTRACK_INLINE V min(V a, V b) {
#ifdef FREQTRACK_INTRINSIC
  if constexpr (std::is_same_v<V, Vec<float>>) return FREQTRACK_INTRINSIC(min_ps)(a, b);
  if constexpr (std::is_same_v<V, Vec<double>>) return FREQTRACK_INTRINSIC(min_pd)(a, b);
#endif
  return a < b ? a : b;
}

template <class V>
FREQTRACK_INLINE V abs(V x) {
  return max(x, -x);
}

template <class V>
FREQTRACK_INLINE V sqrt(V x) {
#ifdef FREQTRACK_INTRINSIC
  if constexpr (std::is_same_v<V, Vec<float>>) return FREQTRACK_INTRINSIC(sqrt_ps)(x);
  if constexpr (std::is_same_v<V, Vec<double>>) return FREQTRACK_INTRINSIC(sqrt_pd)(x);
#endif
  for (Index lane = 0; lane < kLanes<ScalarOf<V>>; ++lane) x[lane] = std::sqrt(x[lane]);
  return x;
}

/// The lanes that are not NaN.
template <class V>
FREQTRACK_INLINE auto is_number(V x) {
  return x == x;  // NOLINT(misc-redundant-expression): only NaN differs from itself.
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
