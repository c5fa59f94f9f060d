// The coefficients of lag_statistics.hpp's polynomials: lag products, weighted by a precision
// matrix.
#pragma once

#include "echo/block_layout.hpp"
#include "echo/precision_table.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// Every array has a lane for each gate.
template <class T>
class LagProducts {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;

 public:
  LagProducts(const BlockLayout& layout, const PrecisionTable<T>& table)
      : layout_(layout), table_(table) {}

  /// Of all pairs of the layout's `vectors`, under the entries that the table has looked up.
  template <int Sets>
  void correlate_all(const T* vectors, const T* precision, T* polynomials) const {
    const Index count = layout_.vectors;
    if (count == 1 && layout_.pulses == 4)
      return autocorrelate_short<Sets, 4>(vectors, precision, polynomials);
    if (count == 1 && layout_.pulses == 8)
      return autocorrelate_short<Sets, 8>(vectors, precision, polynomials);
    const Index length = 2 * layout_.pulses * kW;
    const Index size = layout_.coefficients() * kW;
    for (Index a = 0; a < count; ++a) {
      autocorrelate<Sets>(vectors + a * length, precision, polynomials + a * (count + 1) * size);
      for (Index b = a + 1; b < count; ++b) {
        correlate<Sets>(vectors + a * length, vectors + b * length, precision,
                        polynomials + (a * count + b) * size, polynomials + (b * count + a) * size);
      }
    }
  }

 private:
  /// conj(a[n]) b[n]
  static FREQTRACK_INLINE Phasor<V> product(const T* a, const T* b, Index n) {
    const T* x = a + 2 * n * kW;
    const T* y = b + 2 * n * kW;
    return {load(x) * load(y) + load(x + kW) * load(y + kW),
            load(x) * load(y + kW) - load(x + kW) * load(y)};
  }

  /// The sum over n of P[n + lag, n] conj(a[n + lag]) b[n], for each set of P. The two ends of a
  /// diagonal are alike, and its middle is constant.
  template <int Sets>
  FREQTRACK_INLINE void lag_product(const T* a, const T* b, const T* precision, Index lag,
                                    Phasor<V> (&sums)[Sets]) const {
    const Index count = layout_.pulses - lag;
    const Index ends = table_.distinct(lag) - 1;
    const Index set_size = kW * table_.entries();
    const T* diagonal = precision + table_.entry(lag, 0) * kW;
    a += 2 * lag * kW;
    Phasor<V> middle = product(a, b, ends);
    Index n = ends + 1;
    if (n + 8 <= count - ends) n = add_products(a, b, n, count - ends, middle);
    for (; n < count - ends; ++n) {
      const Phasor<V> own = product(a, b, n);
      middle = {middle.cosine + own.cosine, middle.sine + own.sine};
    }
    for (int set = 0; set < Sets; ++set) {
      const V weight = load(diagonal + set * set_size + ends * kW);
      sums[set] = {weight * middle.cosine, weight * middle.sine};
    }
    for (n = 0; n < ends; ++n) {
      const Phasor<V> early = product(a, b, n);
      const Phasor<V> late = product(a, b, count - 1 - n);
      for (int set = 0; set < Sets; ++set) {
        const V weight = load(diagonal + set * set_size + n * kW);
        sums[set].cosine += weight * (early.cosine + late.cosine);
        sums[set].sine += weight * (early.sine + late.sine);
      }
    }
  }

  /// Adds conj(a[n]) b[n] in pairs, with enough sums to hide their latency. Returns the next n.
  static FREQTRACK_INLINE Index add_products(const T* a, const T* b, Index n, Index end,
                                             Phasor<V>& total) {
    V sums[2][4] = {};
    for (; n + 2 <= end; n += 2) {
      for (Index i = 0; i < 2; ++i) {
        const T* x = a + 2 * (n + i) * kW;
        const T* y = b + 2 * (n + i) * kW;
        sums[i][0] += load(x) * load(y);
        sums[i][1] += load(x + kW) * load(y + kW);
        sums[i][2] += load(x) * load(y + kW);
        sums[i][3] += load(x + kW) * load(y);
      }
    }
    total.cosine += (sums[0][0] + sums[0][1]) + (sums[1][0] + sums[1][1]);
    total.sine += (sums[0][2] - sums[0][3]) + (sums[1][2] - sums[1][3]);
    return n;
  }

  /// From one set's polynomial to the next one's.
  [[nodiscard]] Index set_step() const {
    return (layout_.polynomial(1, 0) - layout_.polynomial(0, 0)) * kW;
  }

  template <int Sets>
  FREQTRACK_INLINE void autocorrelate(const T* u, const T* precision, T* polynomial) const {
    const Index step = set_step();
    for (Index lag = 0; lag < layout_.lags; ++lag) {
      Phasor<V> products[Sets];
      lag_product(u, u, precision, lag, products);
      for (int set = 0; set < Sets; ++set) store_lag(products[set], lag, polynomial + set * step);
    }
  }

  /// The same for the commonest ensembles, whose loops would cost more than their sums.
  template <int Sets, Index Pulses>
  void autocorrelate_short(const T* u, const T* precision, T* polynomial) const {
    const Index step = set_step();
    const Index set_size = kW * table_.entries();
    precision += table_.entry(0, 0) * kW;
#pragma GCC unroll 8
    for (Index lag = 0; lag < Pulses; ++lag) {
      Phasor<V> sums[Sets] = {};
#pragma GCC unroll 4
      for (Index n = 0; 2 * n < Pulses - lag; ++n, precision += kW) {
        const Index mirror = Pulses - lag - 1 - n;
        Phasor<V> pair = product(u + 2 * lag * kW, u, n);
        if (mirror > n) {
          const Phasor<V> late = product(u + 2 * lag * kW, u, mirror);
          pair = {pair.cosine + late.cosine, pair.sine + late.sine};
        }
        for (int set = 0; set < Sets; ++set) {
          sums[set].cosine += load(precision + set * set_size) * pair.cosine;
          sums[set].sine += load(precision + set * set_size) * pair.sine;
        }
      }
      for (int set = 0; set < Sets; ++set) store_lag(sums[set], lag, polynomial + set * step);
    }
  }

  static FREQTRACK_INLINE void store_lag(Phasor<V> sum, Index lag, T* polynomial) {
    store(polynomial + 2 * lag * kW, lag == 0 ? sum.cosine : -2 * sum.sine);
    if (lag > 0) store(polynomial + (2 * lag - 1) * kW, 2 * sum.cosine);
  }

  template <int Sets>
  void correlate(const T* a, const T* b, const T* precision, T* real, T* imaginary) const {
    const Index step = set_step();
    for (Index lag = 0; lag < layout_.lags; ++lag) {
      Phasor<V> ahead[Sets];
      Phasor<V> behind[Sets];
      lag_product(a, b, precision, lag, ahead);
      if (lag > 0) lag_product(b, a, precision, lag, behind);
      for (int set = 0; set < Sets; ++set) {
        const Index place = set * step + 2 * lag * kW;
        if (lag == 0) {
          store(imaginary + place, ahead[set].sine);
          store(real + place, ahead[set].cosine);
          continue;
        }
        store(imaginary + place - kW, ahead[set].sine - behind[set].sine);
        store(imaginary + place, ahead[set].cosine - behind[set].cosine);
        store(real + place - kW, ahead[set].cosine + behind[set].cosine);
        store(real + place, -ahead[set].sine - behind[set].sine);
      }
    }
  }

  BlockLayout layout_;
  const PrecisionTable<T>& table_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
