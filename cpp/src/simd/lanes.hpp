// What moves values between a vector's lanes: shuffles, reductions and transposes.
#pragma once

#include <cstdint>

#include "simd/vectors.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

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

/// Lane i changes places with lane i ^ Distance.
template <std::size_t Distance, class V>
FREQTRACK_INLINE V swap_lanes(V x) {
  return swap_lanes<Distance>(x, std::make_index_sequence<kLanesOf<V>>{});
}

template <class V>
FREQTRACK_INLINE V reversed(V x) {
  return swap_lanes<kLanesOf<V> - 1>(x);
}

/// Combines all the lanes, and leaves the result in each. With a `Distance` of 2 the even and the
/// odd lanes stay apart.
template <class Operation, std::size_t Distance = 1, class V>
FREQTRACK_INLINE V across_lanes(V x) {
  if constexpr (Distance == kLanesOf<V>) {
    return x;
  } else {
    return across_lanes<Operation, 2 * Distance>(Operation::combine(x, swap_lanes<Distance>(x)));
  }
}

template <class Operation, std::size_t Distance, class V, std::size_t... Lane>
FREQTRACK_INLINE V merge_pair(V a, V b, std::index_sequence<Lane...> all) {
  constexpr std::size_t kCount = sizeof...(Lane);
  const V crossed = shuffle<((Lane & Distance) != 0 ? Lane : kCount + Lane)...>(a, b);
  return Operation::combine(shuffle<((Lane & Distance) != 0 ? kCount + Lane : Lane)...>(a, b),
                            swap_lanes<Distance>(crossed, all));
}

/// In each group of `Count` lanes, lane i of the result combines those of vector i. It overwrites
/// the vectors.
template <class Operation, std::size_t Distance = 1, class V, std::size_t Count>
FREQTRACK_INLINE V across_each(V (&vectors)[Count]) {
  if constexpr (Distance == Count) {
    return vectors[0];
  } else {
    for (std::size_t i = 0; i < Count; i += 2 * Distance) {
      vectors[i] = merge_pair<Operation, Distance>(vectors[i], vectors[i + Distance],
                                                   std::make_index_sequence<kLanesOf<V>>{});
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

/// x86 weaves two vectors of floats in one instruction, and exchanges single lanes in two.
template <class V, std::size_t... Lane>
FREQTRACK_INLINE void weave_pair(V& a, V& b, std::index_sequence<Lane...> /*all*/) {
  constexpr std::size_t kCount = sizeof...(Lane);
  const V low = shuffle<(Lane / 4 * 4 + Lane % 4 / 2 + Lane % 2 * kCount)...>(a, b);
  b = shuffle<(Lane / 4 * 4 + 2 + Lane % 4 / 2 + Lane % 2 * kCount)...>(a, b);
  a = low;
}

/// In each group of `Count` lanes, lane i of vector j changes places with lane j of vector i.
template <std::size_t Distance = 1, class V, std::size_t Count>
FREQTRACK_INLINE void transpose(V (&vectors)[Count]) {
  constexpr std::make_index_sequence<kLanesOf<V>> kAll{};
  constexpr bool kWoven = sizeof(ScalarOf<V>) == 4;
  if constexpr (Distance < Count) {
#pragma GCC unroll 16
    for (std::size_t i = 0; i < Count; ++i) {
      if ((i & Distance) != 0) continue;
      if constexpr (kWoven && Distance == 1) {
        weave_pair(vectors[i], vectors[i + 1], kAll);
      } else {
        exchange_pair<Distance>(vectors[i], vectors[i | Distance], kAll);
      }
    }
    if constexpr (kWoven && Distance == 2) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < Count; i += 4) {
        const V second = vectors[i + 2];
        vectors[i + 2] = vectors[i + 1];
        vectors[i + 1] = second;
      }
    }
    transpose<2 * Distance>(vectors);
  }
}

template <class T>
using Half = Vec<T, kLanes<T> / 2>;

template <class T>
FREQTRACK_INLINE Vec<T> join(Half<T> low, Half<T> high) {
#if defined(FREQTRACK_TARGET_AVX512)
  return Vec<T>(_mm512_insertf32x8(_mm512_castps256_ps512(__m256(low)), __m256(high), 1));
#elif defined(FREQTRACK_TARGET_AVX2)
  return Vec<T>(_mm256_insertf128_ps(_mm256_castps128_ps256(__m128(low)), __m128(high), 1));
#else
  return same_bits<Vec<T>>(
      Vec<std::uint64_t>{same_bits<std::uint64_t>(low), same_bits<std::uint64_t>(high)});
#endif
}

template <class T>
FREQTRACK_INLINE Vec<T> load_halves(const T* low, const T* high) {
  return join<T>(load_as<Half<T>>(low), load_as<Half<T>>(high));
}

template <bool High, class T>
FREQTRACK_INLINE void store_half(T* address, Vec<T> x) {
#if defined(FREQTRACK_TARGET_AVX512)
  store(address,
        Half<T>(High ? _mm512_extractf32x8_ps(__m512(x), 1) : _mm512_castps512_ps256(__m512(x))));
#elif defined(FREQTRACK_TARGET_AVX2)
  store(address,
        Half<T>(High ? _mm256_extractf128_ps(__m256(x), 1) : _mm256_castps256_ps128(__m256(x))));
#else
  const std::uint64_t bits = same_bits<Vec<std::uint64_t>>(x)[High ? 1 : 0];
  std::memcpy(address, &bits, sizeof bits);
#endif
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
