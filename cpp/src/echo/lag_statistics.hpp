// From samples to trigonometric polynomials, a vector of gates at a time.
//
// With D(nu) = diag(exp(2j pi nu n)), an echo's inverse covariance is D P D^H. So a^H D P D^H b is
// a trigonometric polynomial in nu, whose coefficients are weighted lag products of a and b.
// A gate keeps these for all pairs among the clutter polynomials and its own direction u.
#pragma once

#include "background/block_reader.hpp"
#include "background/polynomials.hpp"
#include "echo/block_layout.hpp"
#include "echo/echo_law.hpp"
#include "echo/precision_table.hpp"
#include "simd/elementary.hpp"
#include "support/team.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T>
class LagStatistics {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr T kMostEnergy = T(1e22);  // Its curvature must still be finite.

 public:
  LagStatistics(PrecisionTable<T> table, const Echo& echo, double noise_power,
                const LawSettings& settings)
      : table_(std::move(table)),
        reader_(Receiver(echo)),
        layout_{settings.pulses, settings.clutter + 2, table_.sets(), table_.lags()},
        weight_(static_cast<T>(settings.weight)),
        inverse_noise_(inverse_root<T>(noise_power)) {
    for (const double value : polynomial_basis(settings.pulses, settings.clutter)) {
      basis_.push_back(static_cast<T>(value));
    }
    if (table_.nodes() > PrecisionTable<T>::kNodes) {
      widths_.emplace(as_spread(echo), settings.pulses, settings.clutter);
    }
  }

  [[nodiscard]] const BlockLayout& layout() const { return layout_; }
  /// Enough for any number of lags.
  [[nodiscard]] Index scratch_size() const {
    const Index pulses = layout_.pulses;
    return kW * (2 * layout_.vectors * pulses + layout_.sets * padded(1 + square(pulses + 1) / 4));
  }

  void measure(const GateRun& run, GateStatistics<T>& statistics) const {
    const Index pulses = layout_.pulses;
    T* vectors = statistics.scratch.data();
    T* samples = vectors + 2 * kW * pulses * (layout_.vectors - 1);
    T* precision = samples + 2 * kW * pulses;
    for (Index i = 0; i < static_cast<Index>(basis_.size()); ++i) {
      store(vectors + 2 * i * kW, splat(basis_[i]));
      store(vectors + (2 * i + 1) * kW, V{});
    }
    statistics.gates = run.gates;
    if (widths_) widths_->measure(run, statistics.width.data(), statistics.width_scratch.data());
    for (Index first = 0; first < run.gates; first += kW) {
      if (pulses > 64) checkpoint();
      T* block = statistics.terms.data() + first * layout_.terms();
      const auto [weight, peak] = reader_.read(run, first, samples);
      store_converted(&statistics.valid[first], (peak > 0) & 1);
      const V energy = normalize(samples, weight_ * weight, peak, block);
      const V power = table_.nodes() > 1 ? energy / static_cast<T>(layout_.dimension())
                                         : splat(std::numeric_limits<T>::infinity());
      store(statistics.relative_power.data() + first, power);
      V position = table_.position_of(power);
      for (Index lane = 0; widths_ && lane < std::min(kW, run.gates - first); ++lane) {
        position[lane] +=
            static_cast<T>(PrecisionTable<T>::kNodes * statistics.width[first + lane]);
      }
      if (table_.nodes() > 1 || first == 0) table_.look_up(position, precision);
      for (Index set = 0; set < layout_.sets; ++set)
        store(block + layout_.log_determinant(set) * kW,
              load(precision + set * kW * table_.entries()));
      T* polynomials = block + layout_.polynomial(0, 0) * kW;
      if (layout_.sets == 1) correlate_all<1>(vectors, precision, polynomials);
      if (layout_.sets == 3) correlate_all<3>(vectors, precision, polynomials);
      if (layout_.sets == 4) correlate_all<4>(vectors, precision, polynomials);
    }
  }

 private:
  /// Turns the samples into their direction off the clutter, and returns their energy.
  FREQTRACK_INLINE V normalize(T* samples, V weight, V peak, T* block) const {
    const Index end = 2 * layout_.pulses * kW;
    remove_clutter(samples);
    V norm{};
    for (Index i = 0; i < end; i += 2 * kW) {
      norm +=
          load(samples + i) * load(samples + i) + load(samples + i + kW) * load(samples + i + kW);
    }
    const auto informative = norm > T(16 * square(std::numeric_limits<T>::epsilon()));
    const V scale = informative ? 1 / sqrt(norm) : V{};
    for (Index i = 0; i < end; i += 2 * kW) {
      store(samples + i, load(samples + i) * scale);
      store(samples + i + kW, load(samples + i + kW) * scale);
    }

    const V amplitude = peak * inverse_noise_;
    const V energy = informative ? min(amplitude * amplitude * norm, splat(kMostEnergy)) : V{};
    store(block + BlockLayout::kWeight * kW, informative ? weight : V{});
    store(block + BlockLayout::kEnergy * kW, energy);
    store(block + BlockLayout::kDimension * kW, splat(static_cast<T>(layout_.dimension())));
    return energy;
  }

  FREQTRACK_INLINE void remove_clutter(T* samples) const {
    const Index pulses = layout_.pulses;
    for (Index order = 0; order + 1 < layout_.vectors; ++order) {
      const T* polynomial = &basis_[order * pulses];
      for (T* part : {samples, samples + kW}) {
        V amount{};
        for (Index n = 0; n < pulses; ++n) amount += polynomial[n] * load(part + 2 * n * kW);
        for (Index n = 0; n < pulses; ++n) {
          store(part + 2 * n * kW, load(part + 2 * n * kW) - polynomial[n] * amount);
        }
      }
    }
  }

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

  PrecisionTable<T> table_;
  BlockReader<T> reader_;
  std::optional<WidthMeter> widths_;
  BlockLayout layout_;
  T weight_;
  T inverse_noise_;
  std::vector<T> basis_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
