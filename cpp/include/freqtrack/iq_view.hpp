// Describes I/Q samples that stay in the caller's memory.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace freqtrack {

using Index = std::ptrdiff_t;

inline constexpr Index kMaxPulses = 1024;

/// complex128 is computed in double precision, the others in single.
enum class SampleType : std::uint8_t { complex64, complex128, int16_pair };

/// Samples shaped (frames, lines, gates, pulses). Strides are in bytes, of any sign.
struct IqView {
  const void* data = nullptr;
  SampleType type = SampleType::complex64;
  Index frames = 1;
  Index lines = 0;
  Index gates = 0;
  Index pulses = 0;
  Index frame_stride = 0;
  Index line_stride = 0;
  Index gate_stride = 0;
  Index pulse_stride = 0;
  /// Optional, (frames): the byte offset of each frame, in place of `frame_stride`.
  const Index* frame_offsets = nullptr;
  /// Optional, (frames, lines, gates), contiguous: nonzero where a gate is to be used.
  const std::uint8_t* valid = nullptr;
  /// Optional, (pulses), or (frames, lines, pulses) with `times_by_line`: when each pulse was sent.
  /// They rise, and span under `kMaxPulses` units. Frequencies are then in cycles per that unit.
  const std::int64_t* pulse_times = nullptr;
  bool times_by_line = false;
  /// The library's own: if not zero, only this many pulses a gate exist, and the rest are zeros.
  Index present_pulses = 0;
};

/// A contiguous (lines, gates, pulses) block of samples of any type.
inline IqView view(const void* data, SampleType type, Index lines, Index gates, Index pulses) {
  // Unsigned products wrap harmlessly; the library refuses such sizes before it reads a stride.
  const auto times = [](Index a, Index b) {
    return static_cast<Index>(static_cast<std::size_t>(a) * static_cast<std::size_t>(b));
  };
  IqView iq;
  iq.data = data;
  iq.type = type;
  iq.lines = lines;
  iq.gates = gates;
  iq.pulses = pulses;
  iq.pulse_stride = type == SampleType::complex128 ? 16 : 8;
  if (type == SampleType::int16_pair) iq.pulse_stride = 4;
  iq.gate_stride = times(iq.pulse_stride, pulses);
  iq.line_stride = times(iq.gate_stride, gates);
  iq.frame_stride = times(iq.line_stride, lines);
  return iq;
}

inline IqView view(const std::complex<float>* data, Index lines, Index gates, Index pulses) {
  return view(data, SampleType::complex64, lines, gates, pulses);
}

inline IqView view(const std::complex<double>* data, Index lines, Index gates, Index pulses) {
  return view(data, SampleType::complex128, lines, gates, pulses);
}

/// `data` interleaves I and Q.
inline IqView view(const std::int16_t* data, Index lines, Index gates, Index pulses) {
  return view(data, SampleType::int16_pair, lines, gates, pulses);
}

}  // namespace freqtrack
