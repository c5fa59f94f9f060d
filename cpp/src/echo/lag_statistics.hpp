// From samples to trigonometric polynomials, a vector of gates at a time.
//
// With D(nu) = diag(exp(2j pi nu n)), an echo's inverse covariance is D P D^H. So a^H D P D^H b is
// a trigonometric polynomial in nu, whose coefficients are weighted lag products of a and b.
// A gate keeps these for all pairs among the clutter polynomials and its own direction u.
#pragma once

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
  static constexpr std::make_index_sequence<kW> kAllLanes{};
  static constexpr T kMostEnergy = T(1e22);  // Its curvature must still be finite.

 public:
  LagStatistics(PrecisionTable<T> table, const Echo& echo, double noise_power,
                const LawSettings& settings)
      : table_(std::move(table)),
        receiver_(echo),
        layout_{settings.pulses, settings.clutter + 2, table_.sets(), table_.lags()},
        weight_(static_cast<T>(settings.weight)),
        inverse_noise_(static_cast<T>(
            std::min<double>(1 / std::sqrt(noise_power), std::numeric_limits<T>::max()))) {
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
    return 2 * kW * (layout_.vectors * pulses + padded(1 + square(pulses + 1) / 4));
  }

  void measure(const GateRun& run, GateStatistics<T>& statistics) const {
    const Index pulses = layout_.pulses;
    T* vectors = statistics.scratch.data();
    T* samples = vectors + 2 * kW * pulses * (layout_.vectors - 1);
    T* rows = samples + 2 * kW * pulses;
    T* precision = rows + kW * table_.stride();
    for (Index i = 0; i < static_cast<Index>(basis_.size()); ++i) {
      store(vectors + 2 * i * kW, splat(basis_[i]));
      store(vectors + (2 * i + 1) * kW, V{});
    }
    statistics.gates = run.gates;
    if (widths_) widths_->measure(run, statistics.width.data(), statistics.width_scratch.data());
    for (Index first = 0; first < run.gates; first += kW) {
      if (pulses > 64) checkpoint();
      T* block = statistics.terms.data() + first * layout_.terms();
      if (run.type == SampleType::complex64) read<float>(run, first, samples, kAllLanes);
      if (run.type == SampleType::complex128) read<double>(run, first, samples, kAllLanes);
      if (run.type == SampleType::int16_pair) read<std::int16_t>(run, first, samples, kAllLanes);
      const V weight = weight_ * repair_missing(run, first, samples);
      if (!receiver_.is_ideal()) level(run, first, samples);
      const V energy = normalize(samples, weight, block, statistics.valid.data() + first);
      const V power = table_.nodes() > 1 ? energy / static_cast<T>(layout_.dimension())
                                         : splat(std::numeric_limits<T>::infinity());
      store(statistics.relative_power.data() + first, power);
      V position = table_.position_of(power);
      for (Index lane = 0; widths_ && lane < std::min(kW, run.gates - first); ++lane) {
        position[lane] +=
            static_cast<T>(PrecisionTable<T>::kNodes * statistics.width[first + lane]);
      }
      for (Index set = 0; set < layout_.sets; ++set) {
        if (table_.nodes() > 1 || layout_.sets > 1 || first == 0) {
          table_.look_up(position, set, rows, precision);
        }
        store(block + layout_.log_determinant(set) * kW, load(precision));
        correlate_all(vectors, precision, block + layout_.polynomial(set, 0) * kW);
      }
    }
  }

 private:
  /// Fills (pulse, I or Q) vectors, with zeros for the gates that are masked or past the end.
  template <class Component, std::size_t... Lane>
  static FREQTRACK_INLINE void read(const GateRun& run, Index first, T* samples,
                                    std::index_sequence<Lane...> /*all*/) {
    const auto gate_of = [&](Index lane) {
      const bool wanted = first + lane < run.gates && run.wanted(first + lane);
      return wanted ? run.first + (first + lane) * run.gate_stride : nullptr;
    };
    const std::byte* gates[kW] = {gate_of(Lane)...};
    const bool all = ((gates[Lane] != nullptr) && ...);
    const auto component = [&](Index lane, Index offset) {
      return static_cast<T>(read_component<Component>(gates[lane] + offset));
    };
    for (Index n = 0; n < run.pulses; ++n, samples += 2 * kW) {
      const Index offset = n * run.pulse_stride;
      const Index next = offset + static_cast<Index>(sizeof(Component));
      if (!all) {
        store(samples, V{(gates[Lane] != nullptr ? component(Lane, offset) : 0)...});
        store(samples + kW, V{(gates[Lane] != nullptr ? component(Lane, next) : 0)...});
      } else if constexpr (std::is_same_v<Component, float> && std::is_same_v<T, float>) {
        // I and Q move as one 64-bit word, and are parted afterwards.
        Vec<double> words[2];
        for (Index lane = 0; lane < kW; ++lane) {
          words[lane / (kW / 2)][lane % (kW / 2)] = read_component<double>(gates[lane] + offset);
        }
        const V halves[2] = {same_bits<V>(words[0]), same_bits<V>(words[1])};
        store(samples, V{halves[2 * Lane / kW][2 * Lane % kW]...});
        store(samples + kW, V{halves[2 * Lane / kW][2 * Lane % kW + 1]...});
      } else {
        store(samples, V{component(Lane, offset)...});
        store(samples + kW, V{component(Lane, next)...});
      }
    }
  }

  /// Reads again those gates that lack pulses or may hold a fill value. Returns their weights.
  FREQTRACK_INLINE V repair_missing(const GateRun& run, Index first, T* samples) const {
    const Index end = 2 * layout_.pulses * kW;
    V not_finite{};
    for (Index i = 0; i < end; i += kW) not_finite += load(samples + i) * 0;
    const V real = load(samples);
    const V imaginary = load(samples + kW);
    const auto repeats = (real == load(samples + 2 * kW)) & (imaginary == load(samples + 3 * kW)) &
                         ((real != 0) | (imaginary != 0));
    const V suspect = (repeats | (not_finite != 0)) ? splat(T(1)) : V{};
    T weights[kW];
    std::fill_n(weights, kW, T(1));
    for (Index lane = across_lanes<Add>(suspect)[0] > 0 ? 0 : kW; lane < kW; ++lane) {
      if (suspect[lane] != 0) weights[lane] = reread(run, first + lane, samples + lane);
    }
    return load(weights);
  }

  static T reread(const GateRun& run, Index gate, T* lane) {
    GatePulses pulses;
    const double weight = read_gate(run, gate, pulses.data()).weight;
    for (Index n = 0; n < run.pulses; ++n) {
      lane[2 * n * kW] = static_cast<T>(pulses.data()[n].real());
      lane[(2 * n + 1) * kW] = static_cast<T>(pulses.data()[n].imag());
    }
    return static_cast<T>(weight);
  }

  /// Removes the receiver's offset and gain. A gate of zeros stays one, and so invalid.
  FREQTRACK_INLINE void level(const GateRun& run, Index first, T* samples) const {
    const Index end = 2 * layout_.pulses * kW;
    V scale{};
    V size{};
    for (Index lane = 0; lane < kW; ++lane) {
      scale[lane] = static_cast<T>(receiver_.inverse_gain(run.depth_of(first + lane)));
    }
    for (Index i = 0; i < end; i += kW) size += abs(load(samples + i));
    scale = size == 0 ? V{} : scale;
    const auto real = static_cast<T>(receiver_.offset().real());
    const auto imaginary = static_cast<T>(receiver_.offset().imag());
    for (Index i = 0; i < end; i += 2 * kW) {
      store(samples + i, (load(samples + i) - real) * scale);
      store(samples + i + kW, (load(samples + i + kW) - imaginary) * scale);
    }
  }

  /// Turns the samples into their direction off the clutter, and returns their energy.
  FREQTRACK_INLINE V normalize(T* samples, V weight, T* block, std::uint8_t* valid) const {
    const Index end = 2 * layout_.pulses * kW;
    V peak{};
    V not_finite{};
    for (Index i = 0; i < end; i += kW) {
      peak = max(abs(load(samples + i)), peak);
      not_finite += load(samples + i) * 0;
    }
    // Dividing by the peak first keeps squares in range at any scale.
    const auto usable = (not_finite == 0) & (peak >= std::numeric_limits<T>::min());
    peak = usable ? peak : splat(T(1));
    const V shrink = 1 / peak;
    for (Index i = 0; i < end; i += kW) {
      store(samples + i, usable ? load(samples + i) * shrink : V{});
    }
    remove_clutter(samples);
    V norm{};
    for (Index i = 0; i < end; i += kW) norm += load(samples + i) * load(samples + i);
    const auto informative = norm > T(16 * square(std::numeric_limits<T>::epsilon()));
    const V scale = informative ? 1 / sqrt(norm) : V{};
    for (Index i = 0; i < end; i += kW) store(samples + i, load(samples + i) * scale);

    const V amplitude = peak * inverse_noise_;
    const V energy = informative ? min(amplitude * amplitude * norm, splat(kMostEnergy)) : V{};
    store(block + BlockLayout::kWeight * kW, informative ? weight : V{});
    store(block + BlockLayout::kEnergy * kW, energy);
    store(block + BlockLayout::kDimension * kW, splat(static_cast<T>(layout_.dimension())));
    for (Index lane = 0; lane < kW; ++lane) valid[lane] = usable[lane] != 0;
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

  /// The sum over n of P[n + lag, n] conj(a[n + lag]) b[n].
  FREQTRACK_INLINE Phasor<V> lag_product(const T* a, const T* b, const T* precision,
                                         Index lag) const {
    Phasor<V> sum{};
    const Index count = layout_.pulses - lag;
    const T* diagonal = precision + table_.entry(lag, 0) * kW;
    const Index last = table_.distinct(lag) - 1;
    a += 2 * lag * kW;
    for (Index n = 0; n < count; ++n, a += 2 * kW, b += 2 * kW) {
      const V weight = load(diagonal + std::min(std::min(n, count - 1 - n), last) * kW);
      sum.cosine += weight * (load(a) * load(b) + load(a + kW) * load(b + kW));
      sum.sine += weight * (load(a) * load(b + kW) - load(a + kW) * load(b));
    }
    return sum;
  }

  FREQTRACK_INLINE void correlate_all(const T* vectors, const T* precision, T* polynomials) const {
    const Index count = layout_.vectors;
    const Index length = 2 * layout_.pulses * kW;
    for (Index a = 0; a < count; ++a) {
      autocorrelate(vectors + a * length, precision,
                    polynomials + a * (count + 1) * layout_.coefficients() * kW);
      for (Index b = a + 1; b < count; ++b) {
        correlate(vectors + a * length, vectors + b * length, precision,
                  polynomials + (a * count + b) * layout_.coefficients() * kW,
                  polynomials + (b * count + a) * layout_.coefficients() * kW);
      }
    }
  }

  FREQTRACK_INLINE void autocorrelate(const T* u, const T* precision, T* polynomial) const {
    store(polynomial, lag_product(u, u, precision, 0).cosine);
    for (Index lag = 1; lag < layout_.lags; ++lag) {
      const Phasor<V> product = lag_product(u, u, precision, lag);
      store(polynomial + (2 * lag - 1) * kW, 2 * product.cosine);
      store(polynomial + 2 * lag * kW, -2 * product.sine);
    }
  }

  FREQTRACK_INLINE void correlate(const T* a, const T* b, const T* precision, T* real,
                                  T* imaginary) const {
    const Phasor<V> constant = lag_product(a, b, precision, 0);
    store(imaginary, constant.sine);
    store(real, constant.cosine);
    for (Index lag = 1; lag < layout_.lags; ++lag) {
      const Phasor<V> ahead = lag_product(a, b, precision, lag);
      const Phasor<V> behind = lag_product(b, a, precision, lag);
      store(imaginary + (2 * lag - 1) * kW, ahead.sine - behind.sine);
      store(imaginary + 2 * lag * kW, ahead.cosine - behind.cosine);
      store(real + (2 * lag - 1) * kW, ahead.cosine + behind.cosine);
      store(real + 2 * lag * kW, -ahead.sine - behind.sine);
    }
  }

  PrecisionTable<T> table_;
  Receiver receiver_;
  std::optional<WidthMeter> widths_;
  BlockLayout layout_;
  T weight_;
  T inverse_noise_;
  std::vector<T> basis_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
