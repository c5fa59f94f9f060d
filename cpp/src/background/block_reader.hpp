// A vector of gates at a time, as `Receiver::read` gives one: mended and levelled.
#pragma once

#include "background/receiver.hpp"
#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T>
class BlockReader {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr std::make_index_sequence<kW> kAllLanes{};

 public:
  struct Block {
    V weight;  ///< Of each gate's likelihood: under one if pulses were missing.
    V peak;    ///< By which its samples were divided; zero for an invalid gate.
  };

  explicit BlockReader(const Receiver& receiver) : receiver_(receiver) {}

  static Index scratch_size(Index pulses) { return 2 * kW * pulses; }

  /// Fills (pulse, I or Q) vectors with the gates from `first`. Dividing by the peak keeps their
  /// squares in range at any scale. An invalid gate is zeros.
  FREQTRACK_INLINE Block read(const GateRun& run, Index first, T* samples) const {
    if (run.type == SampleType::complex64) copy<float>(run, first, samples, kAllLanes);
    if (run.type == SampleType::complex128) copy<double>(run, first, samples, kAllLanes);
    if (run.type == SampleType::int16_pair) copy<std::int16_t>(run, first, samples, kAllLanes);
    const V weight = repair_missing(run, first, samples);
    if (!receiver_.is_ideal()) level(run, first, samples);
    const Index end = 2 * run.pulses * kW;
    V peak{};
    V not_finite{};
    for (Index i = 0; i < end; i += 2 * kW) {
      peak = max(max(abs(load(samples + i)), abs(load(samples + i + kW))), peak);
      not_finite += load(samples + i) * 0 + load(samples + i + kW) * 0;
    }
    const auto usable = (not_finite == 0) & (peak >= std::numeric_limits<T>::min());
    const V shrink = 1 / (usable ? peak : splat(T(1)));
    for (Index i = 0; i < end; i += kW)
      store(samples + i, usable ? load(samples + i) * shrink : V{});
    return {weight, usable ? peak : V{}};
  }

  /// Multiplies pulse n by exp(2j pi frequency n), for frequencies in [-0.5, 0.5].
  static FREQTRACK_INLINE void turn(T* samples, Index pulses, V frequency) {
    const Phasor<V> step = phasor(frequency);
    Phasor<V> own = step;
    for (Index n = 1; n < pulses; ++n) {
      T* sample = samples + 2 * n * kW;
      const V real = load(sample);
      const V imaginary = load(sample + kW);
      store(sample, real * own.cosine - imaginary * own.sine);
      store(sample + kW, real * own.sine + imaginary * own.cosine);
      own = {own.cosine * step.cosine - own.sine * step.sine,
             own.sine * step.cosine + own.cosine * step.sine};
    }
  }

 private:
  static FREQTRACK_INLINE V read_vector(const std::byte* address) {
    V vector;
    std::memcpy(&vector, address, sizeof vector);
    return vector;
  }

  /// It leaves zeros for the gates that are masked or past the end.
  template <class Component, std::size_t... Lane>
  static FREQTRACK_INLINE void copy(const GateRun& run, Index first, T* samples,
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
    Index n = 0;
    if constexpr (std::is_same_v<Component, T>) {
      // Where a gate's pulses lie side by side, a square of them is transposed at a time.
      const bool packed = run.pulse_stride == 2 * static_cast<Index>(sizeof(T));
      for (; packed && n + kW / 2 <= run.pulses; n += kW / 2) {
        V tile[kW] = {
            (gates[Lane] != nullptr ? read_vector(gates[Lane] + n * run.pulse_stride) : V{})...};
        transpose(tile);
        for (const V& own : tile) store(std::exchange(samples, samples + kW), own);
      }
    }
    for (; n < run.pulses; ++n, samples += 2 * kW) {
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
    const Index end = 2 * run.pulses * kW;
    V not_finite{};
    for (Index i = 0; i < end; i += 2 * kW)
      not_finite += load(samples + i) * 0 + load(samples + i + kW) * 0;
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
    const Index end = 2 * run.pulses * kW;
    V nepers{};
    V size{};
    for (Index lane = 0; lane < kW; ++lane) {
      nepers[lane] = static_cast<T>(receiver_.log_gain(run.depth_of(first + lane)));
    }
    V scale = signed_exp(-nepers);
    for (Index i = 0; i < end; i += kW) size += abs(load(samples + i));
    scale = size == 0 ? V{} : scale;
    const auto real = static_cast<T>(receiver_.offset().real());
    const auto imaginary = static_cast<T>(receiver_.offset().imag());
    for (Index i = 0; i < end; i += 2 * kW) {
      store(samples + i, (load(samples + i) - real) * scale);
      store(samples + i + kW, (load(samples + i + kW) - imaginary) * scale);
    }
  }

  Receiver receiver_;
};

/// As a factor on amplitudes, within the range of T.
template <class T>
T inverse_root(double power) {
  return static_cast<T>(std::min<double>(1 / std::sqrt(power), std::numeric_limits<T>::max()));
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
