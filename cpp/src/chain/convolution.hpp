// One step of a walk: out[p] = "sum" over q of in[q] "times" kernel[|p - q|], in two algebras.
#pragma once

#include "chain/algebras.hpp"
#include "chain/steps.hpp"
#include "support/cycles.hpp"
#include "support/flush_denormals.hpp"
#include "support/team.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// Inputs are broadcast one at a time against the kernel, which is stored once for each lane
/// offset. So every load is aligned, and none waits for the store of the step before.
template <class T, class Algebra>
class Convolution {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;

 public:
  Convolution(const std::vector<double>& by_distance, const StateGrid& grid)
      : stride_(grid.stride()), circular_(grid.circular()), copies_(2 * kW * stride_) {
    for (Index lane = 0; lane < kW; ++lane) {
      for (Index i = 0; i < 2 * stride_; ++i) {
        const Index distance = std::abs(i - stride_ - lane);
        copies_[2 * lane * stride_ + i] =
            static_cast<T>(distance < grid.states ? by_distance[distance] : Algebra::kNothing);
      }
    }
  }

  [[nodiscard]] FREQTRACK_INLINE Index stride() const { return stride_; }

  /// row(q)[p] is the kernel between q and p.
  [[nodiscard]] FREQTRACK_INLINE const T* row(Index q) const {
    const Index lane = q & (kW - 1);
    return copies_.data() + (2 * lane + 1) * stride() - (q - lane);
  }

  /// Calls `emit(p, vector)` for each vector of the output. Inputs farther than `band` states
  /// from an output may be left out.
  template <class Emit>
  FREQTRACK_INLINE void apply(const T* in, Index band, const Emit& emit) const {
    Index p = 0;
    for (; p + 6 * kW < stride_; p += 4 * kW) apply_block<4>(in, p, band, emit);
    const Index left = (stride_ - p) / kW;
    if (left == 6) apply_block<6>(in, p, band, emit);
    if (left == 5) apply_block<5>(in, p, band, emit);
    if (left == 4) apply_block<4>(in, p, band, emit);
    if (left == 3) apply_block<3>(in, p, band, emit);
    if (left == 2) apply_block<2>(in, p, band, emit);
    if (left == 1) apply_block<1>(in, p, band, emit);
  }

 private:
  template <int Vectors, class Emit>
  FREQTRACK_INLINE void apply_block(const T* in, Index first, Index band, const Emit& emit) const {
    // The padding lengthens the way round a circle.
    const Index reach = padded_row(band) + kRowPadding;
    Index begin = first - reach;
    Index end = first + Vectors * kW + reach;
    if (!circular_ || end - begin >= stride_) {
      begin = circular_ ? 0 : std::max<Index>(begin, 0);
      end = circular_ ? stride_ : std::min(end, stride_);
    }
    // Two sets of sums hide the latency of an addition.
    V sums[2][Vectors];
    for (int v = 0; v < Vectors; ++v) sums[0][v] = sums[1][v] = splat(T(Algebra::kNothing));
    for (Index unwrapped = begin; unwrapped < end; unwrapped += kW) {
      Index q = unwrapped < 0 ? unwrapped + stride_ : unwrapped;
      q = q >= stride_ ? q - stride_ : q;
      const T* kernel = copies_.data() + stride_ - q + first;
#pragma GCC unroll 8
      for (Index lane = 0; lane < kW; ++lane, kernel += 2 * stride_) {
        const V path = splat(in[q + lane]);
        for (int v = 0; v < Vectors; ++v) {
          V& sum = sums[lane % 2][v];
          sum = Algebra::combine(sum, Algebra::extend(path, load(kernel + v * kW)));
        }
      }
    }
    for (int v = 0; v < Vectors; ++v)
      emit(first + v * kW, Algebra::combine(sums[0][v], sums[1][v]));
  }

  Index stride_;
  bool circular_;
  Buffer<T> copies_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
