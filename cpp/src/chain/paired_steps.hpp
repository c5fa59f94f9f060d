// On a circle a walk's steps are the same in both directions along the line. So a pass from each
// end shares the vectors: even lanes go forward and odd lanes backward. That fills any vector with
// any usual grid, and halves the number of steps that wait for each other.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "chain/algebras.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// A value for each of a circle's states, and each pass.
template <class T, Index Circle>
struct Paired {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kStates = kW / 2;  ///< In a vector.
  static constexpr Index kSize = 2 * Circle;
  static constexpr Index kVectors = kSize / kW;

  /// Vector `v` of two gates' rows.
  static FREQTRACK_INLINE V zip(const T* ahead, const T* behind, Index v) {
    return zip(load_halves(ahead + v * kStates, behind + v * kStates),
               std::make_index_sequence<kW>{});
  }

  static FREQTRACK_INLINE void unzip(V both, T* ahead, T* behind, Index v) {
    const V halves = unzip(both, std::make_index_sequence<kW>{});
    store_half<false>(ahead + v * kStates, halves);
    store_half<true>(behind + v * kStates, halves);
  }

  /// One state's two values, in all lanes.
  static FREQTRACK_INLINE V repeat(const T* pair) {
    if constexpr (std::is_same_v<T, float>) {
      return same_bits<V>(splat(load_as<std::uint64_t>(pair)));
    } else {
#if defined(FREQTRACK_TARGET_AVX512)
      return _mm512_broadcast_f64x2(_mm_loadu_pd(pair));
#elif defined(FREQTRACK_TARGET_AVX2)
      return _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(pair));
#else
      return load(pair);
#endif
    }
  }

 private:
  template <std::size_t... Lane>
  static FREQTRACK_INLINE V zip(V halves, std::index_sequence<Lane...> /*all*/) {
    return shuffle<(Lane / 2 + Lane % 2 * kStates)...>(halves, halves);
  }

  template <std::size_t... Lane>
  static FREQTRACK_INLINE V unzip(V both, std::index_sequence<Lane...> /*all*/) {
    return shuffle<(Lane % kStates * 2 + Lane / kStates)...>(both, both);
  }
};

/// One step of both passes: out[p] = "sum" over q of in[q] "times" kernel[p - q]. The kernel is
/// stored once for each place in a vector, so every load is aligned.
template <class T, class Algebra, Index Circle>
class PairedSteps {
  using V = Vec<T>;
  using Pair = Paired<T, Circle>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kStates = Pair::kStates;
  static constexpr Index kVectors = Pair::kVectors;

 public:
  explicit PairedSteps(const std::vector<double>& by_distance)
      : copies_(2 * kStates * Pair::kSize) {
    T repeated[3 * Pair::kSize];
    for (Index i = 0; i < Pair::kSize; ++i) repeated[i] = static_cast<T>(by_distance[i / 2]);
    for (Index i = Pair::kSize; i < 3 * Pair::kSize; ++i) repeated[i] = repeated[i - Pair::kSize];
    for (Index offset = 0; offset < kStates; ++offset)
      std::copy_n(repeated + Pair::kSize - 2 * offset, 2 * Pair::kSize,
                  &copies_[2 * offset * Pair::kSize]);
  }

  /// The kernel between this state and each other, for both passes.
  [[nodiscard]] FREQTRACK_INLINE const T* row(Index state) const {
    const Index offset = state & (kStates - 1);
    return copies_.data() + (2 * offset + 1) * Pair::kSize - 2 * (state - offset);
  }

  /// `in` is a message in memory, from which each state is repeated in turn.
  FREQTRACK_INLINE void apply(const T* in, V (&out)[kVectors]) const {
    // A compiler that saw the message stored would shuffle it in registers, which costs more.
    asm("" : "+r"(in));
    if constexpr (kVectors <= 8) {
      apply_whole(in, out);
    } else {
      constexpr Index kBlock = kVectors % 10 == 0 ? 10 : kVectors == 12 ? 12 : 8;
      for (Index first = 0; first < kVectors; first += kBlock) apply_block<kBlock>(in, first, out);
    }
  }

  /// Sums of products of two messages, by the distance between their states. They are laid out as
  /// the kernel is.
  using ByDistance = V[kStates][kVectors];

  static FREQTRACK_INLINE void correlate(const T* from, const V (&to)[kVectors], ByDistance& sums) {
    if constexpr (kVectors <= 8) {
#pragma GCC unroll 8
      for (Index offset = 0; offset < kStates; ++offset) {
#pragma GCC unroll 8
        for (Index group = 0; group < kVectors; ++group) {
          const V path = Pair::repeat(from + group * kW + 2 * offset);
#pragma GCC unroll 8
          for (Index v = 0; v < kVectors; ++v) sums[offset][v] += path * to[(v + group) % kVectors];
        }
      }
    } else {
      V twice[2 * kVectors];
      for (Index v = 0; v < kVectors; ++v) twice[v] = twice[kVectors + v] = to[v];
#pragma GCC unroll 1
      for (Index state = 0; state < Circle; ++state) {
        const V path = Pair::repeat(from + 2 * state);
#pragma GCC unroll 8
        for (Index v = 0; v < kVectors; ++v)
          sums[state & (kStates - 1)][v] += path * twice[v + state / kStates];
      }
    }
  }

  /// The sum of each times the kernel at its distance.
  [[nodiscard]] FREQTRACK_INLINE T weigh(const ByDistance& sums) const {
    V total{};
    for (Index offset = 0; offset < kStates; ++offset) {
      for (Index v = 0; v < kVectors; ++v) total += sums[offset][v] * load(row(offset) + v * kW);
    }
    return across_lanes<Add>(total)[0];
  }

 private:
  FREQTRACK_INLINE void apply_whole(const T* in, V (&out)[kVectors]) const {
    // Several sets of sums hide an addition's latency, as far as the registers hold them.
    constexpr Index kSets = kVectors == 3 ? 3 : kVectors <= 5 ? 2 : 1;
    V sums[kSets][kVectors];
    add_offset<true>(in, 0, sums);
    for (Index offset = 1; offset < kStates; ++offset) add_offset<false>(in, offset, sums);
    for (Index v = 0; v < kVectors; ++v) {
      out[v] = sums[0][v];
      for (Index set = 1; set < kSets; ++set) out[v] = Algebra::combine(out[v], sums[set][v]);
    }
  }

  /// The inputs at one place in their vectors. Each vector of the kernel serves them all.
  template <bool IsFirst, std::size_t Sets>
  FREQTRACK_INLINE void add_offset(const T* in, Index offset, V (&sums)[Sets][kVectors]) const {
    constexpr Index kSets = Sets;
    const T* kernel = copies_.data() + 2 * offset * Pair::kSize;
#pragma GCC unroll 8
    for (Index group = 0; group < kVectors; ++group) {
      const V path = Pair::repeat(in + group * kW + 2 * offset);
#pragma GCC unroll 8
      for (Index v = 0; v < kVectors; ++v) {
        const V term = Algebra::extend(path, load(kernel + (v + kVectors - group) % kVectors * kW));
        V& sum = sums[group % kSets][v];
        sum = IsFirst && group < kSets ? term : Algebra::combine(sum, term);
      }
    }
  }

  template <Index Block>
  FREQTRACK_INLINE void apply_block(const T* in, Index first, V* out) const {
    V sums[Block];
    for (V& sum : sums) sum = splat(T(Algebra::kNothing));
#pragma GCC unroll 1
    for (Index state = 0; state < Circle; ++state) {
      const V path = Pair::repeat(in + 2 * state);
      const T* kernel = row(state) + first * kW;
#pragma GCC unroll 12
      for (Index v = 0; v < Block; ++v)
        sums[v] = Algebra::combine(sums[v], Algebra::extend(path, load(kernel + v * kW)));
    }
    for (Index v = 0; v < Block; ++v) out[first + v] = sums[v];
  }

  Buffer<T> copies_;
};

/// Null unless the grid is one of the usual circles.
template <class Base, template <class, Index> class Derived, class T>
std::unique_ptr<Base> make_for_circle(const Walk& walk, const StateGrid& grid) {
  if (!grid.circular()) return nullptr;
  if (grid.states == 24) return std::make_unique<Derived<T, 24>>(walk, grid);
  if (grid.states == 32) return std::make_unique<Derived<T, 32>>(walk, grid);
  if (grid.states == 40) return std::make_unique<Derived<T, 40>>(walk, grid);
  if (grid.states == 48) return std::make_unique<Derived<T, 48>>(walk, grid);
  if (grid.states == 64) return std::make_unique<Derived<T, 64>>(walk, grid);
  return nullptr;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
