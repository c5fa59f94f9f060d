// Vectors of the target's width, on the vector extension of GCC and Clang.
#pragma once

#include <cmath>
#include <cstring>
#include <type_traits>
#include <utility>

#include "freqtrack/iq_view.hpp"
#include "simd/target.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T>
struct VectorOf {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from a dependent alias.
  typedef T Type __attribute__((vector_size(FREQTRACK_VECTOR_BYTES)));
};

template <class T>
using Vec = typename VectorOf<T>::Type;

template <class V>
using ScalarOf = std::decay_t<decltype(V{}[0])>;

template <class T>
inline constexpr Index kLanes = FREQTRACK_VECTOR_BYTES / sizeof(T);

template <class T>
FREQTRACK_INLINE Vec<T> splat(T value) {
  return value - Vec<T>{};
}

template <class T>
FREQTRACK_INLINE Vec<T> load(const T* address) {
  Vec<T> vector;
  std::memcpy(&vector, address, sizeof vector);
  return vector;
}

template <class T>
FREQTRACK_INLINE void store(T* address, Vec<T> vector) {
  // Unlike memcpy, this tells the compiler that only values of type T change.
  // NOLINTNEXTLINE(modernize-use-using)
  typedef T Unaligned __attribute__((vector_size(FREQTRACK_VECTOR_BYTES), aligned(sizeof(T))));
  *reinterpret_cast<Unaligned*>(address) = vector;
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
  static constexpr T kNumbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load(kNumbers);
}

// Beside a constant, GCC makes these a comparison and a blend, at three times the cost of the one
// instruction that means the same.
template <class V>
FREQTRACK_INLINE V max(V a, V b) {
#if FREQTRACK_VECTOR_BYTES == 32 && !defined(__clang__)
  if constexpr (std::is_same_v<V, Vec<float>>) return __builtin_ia32_maxps256(a, b);
  if constexpr (std::is_same_v<V, Vec<double>>) return __builtin_ia32_maxpd256(a, b);
#endif
  return a > b ? a : b;
}

template <class V>
FREQTRACK_INLINE V min(V a, V b) {
#if FREQTRACK_VECTOR_BYTES == 32 && !defined(__clang__)
  if constexpr (std::is_same_v<V, Vec<float>>) return __builtin_ia32_minps256(a, b);
  if constexpr (std::is_same_v<V, Vec<double>>) return __builtin_ia32_minpd256(a, b);
#endif
  return a < b ? a : b;
}

template <class V>
FREQTRACK_INLINE V abs(V x) {
  return max(x, -x);
}

template <class V>
FREQTRACK_INLINE V sqrt(V x) {
  for (Index lane = 0; lane < kLanes<ScalarOf<V>>; ++lane) x[lane] = std::sqrt(x[lane]);
  return x;
}

/// The lanes that are not NaN.
template <class V>
FREQTRACK_INLINE auto is_number(V x) {
  return x == x;  // NOLINT(misc-redundant-expression): only NaN differs from itself.
}

struct Add {
  template <class V>
  static FREQTRACK_INLINE V combine(V a, V b) {
    return a + b;
  }
};

struct Max {
  template <class V>
  static FREQTRACK_INLINE V combine(V a, V b) {
    return max(a, b);
  }
};

struct Min {
  template <class V>
  static FREQTRACK_INLINE V combine(V a, V b) {
    return min(a, b);
  }
};

/// Lanes of `a`, and of `b` numbered after those.
template <std::size_t... Source, class V>
FREQTRACK_INLINE V shuffle(V a, V b) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Source...);
#else
  return __builtin_shuffle(a, b, decltype(a < b){Source...});
#endif
}

template <std::size_t Distance, class V, std::size_t... Lane>
FREQTRACK_INLINE V swap_lanes(V x, std::index_sequence<Lane...> /*all*/) {
  return shuffle<(Lane ^ Distance)...>(x, x);
}

template <class V>
FREQTRACK_INLINE V reversed(V x) {
  constexpr std::size_t kCount = kLanes<ScalarOf<V>>;
  return swap_lanes<kCount - 1>(x, std::make_index_sequence<kCount>{});
}

/// Combines all the lanes, and leaves the result in each.
template <class Operation, std::size_t Distance = 1, class V>
FREQTRACK_INLINE V across_lanes(V x) {
  constexpr std::size_t kCount = kLanes<ScalarOf<V>>;
  if constexpr (Distance == kCount) {
    return x;
  } else {
    const V other = swap_lanes<Distance>(x, std::make_index_sequence<kCount>{});
    return across_lanes<Operation, 2 * Distance>(Operation::combine(x, other));
  }
}

template <class Operation, std::size_t Distance, class V, std::size_t... Lane>
FREQTRACK_INLINE V merge_pair(V a, V b, std::index_sequence<Lane...> all) {
  constexpr std::size_t kCount = sizeof...(Lane);
  const V crossed = shuffle<((Lane & Distance) != 0 ? Lane : kCount + Lane)...>(a, b);
  return Operation::combine(shuffle<((Lane & Distance) != 0 ? kCount + Lane : Lane)...>(a, b),
                            swap_lanes<Distance>(crossed, all));
}

/// Lane i of the result combines all the lanes of vector i. It overwrites the vectors.
template <class Operation, std::size_t Distance = 1, class V, std::size_t Count>
FREQTRACK_INLINE V across_each(V (&vectors)[Count]) {
  if constexpr (Distance == Count) {
    return vectors[0];
  } else {
    for (std::size_t i = 0; i < Count; i += 2 * Distance) {
      vectors[i] = merge_pair<Operation, Distance>(vectors[i], vectors[i + Distance],
                                                   std::make_index_sequence<Count>{});
    }
    return across_each<Operation, 2 * Distance>(vectors);
  }
}

template <std::size_t Distance, class V, std::size_t... Lane>
FREQTRACK_INLINE void exchange_pair(V& a, V& b, std::index_sequence<Lane...> /*all*/) {
  constexpr std::size_t kCount = sizeof...(Lane);
  const V low = shuffle<((Lane & Distance) != 0 ? kCount + (Lane ^ Distance) : Lane)...>(a, b);
  b = shuffle<((Lane & Distance) != 0 ? kCount + Lane : Lane ^ Distance)...>(a, b);
  a = low;
}

/// Lane i of vector j changes places with lane j of vector i.
template <std::size_t Distance = 1, class V, std::size_t Count>
FREQTRACK_INLINE void transpose(V (&vectors)[Count]) {
  if constexpr (Distance < Count) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < Count; ++i) {
      if ((i & Distance) != 0) continue;
      exchange_pair<Distance>(vectors[i], vectors[i | Distance], std::make_index_sequence<Count>{});
    }
    transpose<2 * Distance>(vectors);
  }
}

/// Combines the vectors of a padded row, lane by lane.
template <class Operation, class T>
FREQTRACK_INLINE Vec<T> down_row(const T* row, Index stride) {
  Vec<T> result = load(row);
  for (Index p = kLanes<T>; p < stride; p += kLanes<T>) {
    result = Operation::combine(result, load(row + p));
  }
  return result;
}

/// Combines a padded row, and leaves the result in each lane.
template <class Operation, class T>
FREQTRACK_INLINE Vec<T> across_row(const T* row, Index stride) {
  return across_lanes<Operation>(down_row<Operation>(row, stride));
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
