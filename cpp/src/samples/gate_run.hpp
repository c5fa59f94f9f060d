// Walks an IqView along gates or across lines.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "freqtrack/iq_view.hpp"
#include "samples/missing_pulses.hpp"

namespace freqtrack::detail {

/// One gate's tissue or ground echo.
struct LocalClutter {
  float frequency = 0;
  float log_power = -1e30F;  ///< Once the noise's gain is divided out.
};

/// Evenly spaced gates: a line, a part of one, or one range across lines.
struct GateRun {
  const std::byte* first = nullptr;
  SampleType type = SampleType::complex64;
  Index gates = 0;
  Index pulses = 0;
  Index gate_stride = 0;
  Index pulse_stride = 0;
  const std::uint8_t* mask = nullptr;
  Index mask_stride = 1;
  Index depth = 0;  ///< The first gate's place on its line.
  Index depth_step = 1;
  /// Optional, laid out as the mask. Without it the clutter is measured along the run.
  const LocalClutter* clutter = nullptr;
  const IqView* whole = nullptr;  ///< Optional: the input that it is a part of.
  Index present_pulses = 0;       ///< As in `IqView`.

  [[nodiscard]] Index depth_of(Index gate) const { return depth + gate * depth_step; }

  [[nodiscard]] bool wanted(Index gate) const {
    return mask == nullptr || mask[gate * mask_stride] != 0;
  }

  [[nodiscard]] GateRun slice(Index begin, Index count, Index step = 1) const {
    GateRun part = *this;
    part.first += begin * gate_stride;
    part.gates = count;
    part.gate_stride *= step;
    if (mask != nullptr) part.mask += begin * mask_stride;
    if (clutter != nullptr) part.clutter += begin * mask_stride;
    part.mask_stride *= step;
    part.depth = depth_of(begin);
    part.depth_step *= step;
    return part;
  }
};

/// Calls `use` with a zero of the type of one component (I or Q) of a sample.
template <class Use>
decltype(auto) with_component_type(SampleType type, Use&& use) {
  if (type == SampleType::complex64) return use(float{});
  if (type == SampleType::complex128) return use(double{});
  return use(std::int16_t{});
}

/// Calls `use` with a zero of the type in which such samples are computed.
template <class Use>
decltype(auto) with_precision(SampleType type, Use&& use) {
  if (type == SampleType::complex128) return use(double{});
  return use(float{});
}

/// Samples may lie at any address, as in a file mapped past its header.
template <class Component>
Component read_component(const std::byte* address) {
  Component value;
  std::memcpy(&value, address, sizeof value);
  return value;
}

inline Complex read_sample(const GateRun& run, Index gate, Index pulse) {
  const std::byte* sample = run.first + gate * run.gate_stride + pulse * run.pulse_stride;
  return with_component_type(run.type, [&](auto zero) {
    using Component = decltype(zero);
    return Complex(read_component<Component>(sample),
                   read_component<Component>(sample + sizeof zero));
  });
}

/// Copies one gate's pulses as they are, but as zeros where the gate is masked.
template <class T>
void copy_gate(const GateRun& run, Index gate, std::complex<T>* pulses) {
  if (!run.wanted(gate)) return void(std::fill_n(pulses, run.pulses, T{0}));
  with_component_type(run.type, [&](auto zero) {
    using Component = decltype(zero);
    for (Index n = 0; n < run.pulses; ++n) {
      const std::byte* sample = run.first + gate * run.gate_stride + n * run.pulse_stride;
      pulses[n] = {static_cast<T>(read_component<Component>(sample)),
                   static_cast<T>(read_component<Component>(sample + sizeof zero))};
    }
  });
}

struct GateReading {
  double energy = 0;  ///< Zero for an invalid gate, whose pulses are zeros too.
  double weight = 0;  ///< Of its likelihood: under one if pulses were missing.
};

/// One gate's pulses, with those that are missing filled in.
inline GateReading read_gate(const GateRun& run, Index gate, Complex* pulses) {
  copy_gate(run, gate, pulses);
  GateReading reading{energy_of(pulses, run.pulses), 1};
  if (!(reading.energy < 1e290)) {
    reading.weight = fill_missing_pulses(pulses, run.pulses);
    reading.energy = energy_of(pulses, run.pulses);
  }
  const bool sane = reading.energy > 1e-290 && reading.energy < 1e290;
  if (sane && !(pulses[0] == pulses[1] && is_fill_value(run, gate))) return reading;
  std::fill_n(pulses, run.pulses, 0.0);
  return {};
}

inline Index line_count(const IqView& iq) { return iq.frames * iq.lines; }
inline Index gate_count(const IqView& iq) { return line_count(iq) * iq.gates; }

/// `line` counts through all frames. The view must outlive the run.
inline GateRun line_of(const IqView& iq, Index line) {
  const Index frame = line / iq.lines;
  const Index offset =
      iq.frame_offsets != nullptr ? iq.frame_offsets[frame] : frame * iq.frame_stride;
  return {static_cast<const std::byte*>(iq.data) + offset + (line % iq.lines) * iq.line_stride,
          iq.type,
          iq.gates,
          iq.pulses,
          iq.gate_stride,
          iq.pulse_stride,
          iq.valid != nullptr ? iq.valid + line * iq.gates : nullptr,
          1,
          0,
          1,
          nullptr,
          &iq,
          iq.present_pulses};
}

/// The gates at one range, across the lines of a frame. `range` counts through all frames.
inline GateRun range_of(const IqView& iq, Index range) {
  GateRun run = line_of(iq, range / iq.gates * iq.lines).slice(range % iq.gates, iq.lines);
  run.gate_stride = iq.line_stride;
  run.mask_stride = iq.gates;
  run.depth_step = 0;
  return run;
}

}  // namespace freqtrack::detail
