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

 public:
  struct Block {
    V weight;  ///< Of each gate's likelihood: under one if pulses were missing.
    V peak;    ///< By which its samples were divided; zero for an invalid gate.
  };

  explicit BlockReader(const Receiver& receiver) : receiver_(receiver) {}

  static Index scratch_size(Index pulses) { return 2 * kW * pulses; }

  /// Fills (pulse, I or Q) vectors with the gates from `first`. Dividing by the peak keeps their
  /// squares in range at any scale. An invalid gate is zeros.
  Block read(const GateRun& run, Index first, T* samples) const;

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
  Receiver receiver_;
};

/// As a factor on amplitudes, within the range of T.
template <class T>
T inverse_root(double power) {
  return static_cast<T>(std::min<double>(1 / std::sqrt(power), std::numeric_limits<T>::max()));
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
