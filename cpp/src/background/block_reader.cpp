#include "background/block_reader.hpp"

#include "simd/tiles.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

template <class T>
struct BlockSteps {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kAhead = 2048;  // Bytes.

  static FREQTRACK_INLINE V wanted_lanes(const GateRun& run, Index first) {
    const Index count = std::min(kW, run.gates - first);
    if (run.mask == nullptr) return lane_numbers<T>() < static_cast<T>(count) ? splat(T(1)) : V{};
    if (count == kW && run.mask_stride == 1) {
      // In one step GCC would widen each byte alone.
      const auto wider = load_converted<Vec<std::uint16_t, kW>, std::uint8_t>(run.mask + first);
      return __builtin_convertvector(__builtin_convertvector(wider, Vec<std::int32_t, kW>), V);
    }
    T wanted[kW] = {};
    for (Index lane = 0; lane < count; ++lane) wanted[lane] = run.wanted(first + lane);
    return load(wanted);
  }

  /// It leaves zeros for the gates that are masked or past the end.
  template <class Component, std::size_t... Lane>
  static FREQTRACK_INLINE void copy(const GateRun& run, Index first, T* samples,
                                    std::index_sequence<Lane...> /*all*/) {
    const V wanted = wanted_lanes(run, first);
    const auto put = [&](V values) {
      store(std::exchange(samples, samples + kW), wanted != 0 ? values : V{});
    };
    const Index last = run.gates - 1 - first;
    const std::byte* start = run.first + first * run.gate_stride;
    const Index stride = run.gate_stride;
    Index n = 0;
    // Where a gate's pulses lie side by side, a square of them is transposed at a time.
    const bool packed = run.pulse_stride == 2 * static_cast<Index>(sizeof(Component));
    for (; packed && n + kW / 2 <= run.pulses; n += kW / 2) {
      V square[kW];
      const std::byte* pulses = start + n * run.pulse_stride;
#pragma GCC unroll 16
      for (Index lane = 0; lane < kW; ++lane) {
        square[lane] = load_converted<V, Component>(pulses);
        // The processor's own look-ahead stops at each page.
        __builtin_prefetch(pulses + kAhead);
        if (lane < last) pulses += stride;
        asm("" : "+r"(pulses));  // Or all the addresses are found first, and spilled.
      }
      transpose(square);
      for (const V& own : square) put(own);
    }
    if (n == run.pulses) return;
    const Index offsets[kW] = {(Index{Lane} < last ? Index{Lane} : last) * stride...};
    for (; packed && n + kTile<T> / 2 <= run.pulses; n += kTile<T> / 2) {
      const std::byte* pulses = start + n * run.pulse_stride;
      Tile<T> tile;
      fill_tile<T>(tile, [&](Index lane) {
        return load_converted<TileRow<T>, Component>(pulses + offsets[lane]);
      });
      transpose(tile);
      for (const V& own : tile) put(own);
    }
    for (; n < run.pulses; ++n) {
      const std::byte* pulse = start + n * run.pulse_stride;
      if constexpr (std::is_same_v<Component, float> && std::is_same_v<T, float>) {
        // I and Q move as one 64-bit word, and are parted afterwards.
        Vec<double> words[2];
        for (Index lane = 0; lane < kW; ++lane) {
          words[lane / (kW / 2)][lane % (kW / 2)] = read_component<double>(pulse + offsets[lane]);
        }
        put(shuffle<(2 * Lane)...>(same_bits<V>(words[0]), same_bits<V>(words[1])));
        put(shuffle<(2 * Lane + 1)...>(same_bits<V>(words[0]), same_bits<V>(words[1])));
      } else {
        for (const std::byte* part : {pulse, pulse + sizeof(Component)})
          put(V{static_cast<T>(read_component<Component>(part + offsets[Lane]))...});
      }
    }
  }

  struct Inspection {
    V peak;
    V not_finite;  ///< Zero, or else NaN.
  };

  static FREQTRACK_INLINE Inspection inspect(const T* samples, Index end) {
    Inspection found{};
    for (Index i = 0; i < end; i += 2 * kW) {
      found.peak = max(max(abs(load(samples + i)), abs(load(samples + i + kW))), found.peak);
      found.not_finite += load(samples + i) * 0 * load(samples + i + kW);
    }
    return found;
  }

  /// One for the gates that lack pulses or may hold a fill value.
  static FREQTRACK_INLINE V suspects(const T* samples, V not_finite) {
    const V real = load(samples);
    const V imaginary = load(samples + kW);
    const auto repeats = (real == load(samples + 2 * kW)) & (imaginary == load(samples + 3 * kW)) &
                         ((real != 0) | (imaginary != 0));
    return (repeats | (not_finite != 0)) ? splat(T(1)) : V{};
  }

  /// Reads those gates again, and returns all the gates' weights.
  static V repair(const GateRun& run, Index first, V suspect, T* samples) {
    T weights[kW];
    for (Index lane = 0; lane < kW; ++lane)
      weights[lane] = suspect[lane] != 0 ? reread(run, first + lane, samples + lane) : 1;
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
  static FREQTRACK_INLINE void level(const Receiver& receiver, const GateRun& run, Index first,
                                     T* samples) {
    const Index end = 2 * run.pulses * kW;
    V nepers{};
    V size{};
    for (Index lane = 0; lane < kW; ++lane) {
      nepers[lane] = static_cast<T>(receiver.log_gain(run.depth_of(first + lane)));
    }
    V scale = signed_exp(-nepers);
    for (Index i = 0; i < end; i += kW) size += abs(load(samples + i));
    scale = size == 0 ? V{} : scale;
    const auto real = static_cast<T>(receiver.offset().real());
    const auto imaginary = static_cast<T>(receiver.offset().imag());
    for (Index i = 0; i < end; i += 2 * kW) {
      store(samples + i, (load(samples + i) - real) * scale);
      store(samples + i + kW, (load(samples + i + kW) - imaginary) * scale);
    }
  }
};

}  // namespace

template <class T>
typename BlockReader<T>::Block BlockReader<T>::read(const GateRun& run, Index first,
                                                    T* samples) const {
  using Steps = BlockSteps<T>;
  constexpr std::make_index_sequence<kW> kAllLanes{};
  if (run.type == SampleType::complex64)
    Steps::template copy<float>(run, first, samples, kAllLanes);
  if (run.type == SampleType::complex128)
    Steps::template copy<double>(run, first, samples, kAllLanes);
  if (run.type == SampleType::int16_pair)
    Steps::template copy<std::int16_t>(run, first, samples, kAllLanes);
  const Index end = 2 * run.pulses * kW;
  auto [peak, not_finite] = Steps::inspect(samples, end);
  const V suspect = Steps::suspects(samples, not_finite);
  const bool repairs = across_lanes<Add>(suspect)[0] > 0;
  const V weight = repairs ? Steps::repair(run, first, suspect, samples) : splat(T(1));
  if (!receiver_.is_ideal()) Steps::level(receiver_, run, first, samples);
  if (repairs || !receiver_.is_ideal()) {
    const auto again = Steps::inspect(samples, end);
    peak = again.peak;
    not_finite = again.not_finite;
  }
  const auto usable = (not_finite == 0) & (peak >= std::numeric_limits<T>::min());
  const V shrink = 1 / (usable ? peak : splat(T(1)));
  for (Index i = 0; i < end; i += 2 * kW) {
    store(samples + i, usable ? load(samples + i) * shrink : V{});
    store(samples + i + kW, usable ? load(samples + i + kW) * shrink : V{});
  }
  return {weight, usable ? peak : V{}};
}

template class BlockReader<float>;
template class BlockReader<double>;

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
