// What comes before and after the tracking of an ultrasound scan.
#include <algorithm>
#include <cmath>

#include "api/checks.hpp"
#include "freqtrack/demodulate.hpp"
#include "freqtrack/vessels.hpp"
#include "samples/frame_shape.hpp"
#include "scan/demodulator.hpp"
#include "scan/vessel_readings.hpp"

namespace freqtrack {
namespace detail {
namespace {

constexpr double kLeastRoom = 0.05;  // Of the carrier: half the band of a burst of ten cycles.
constexpr double kMostValues = 1e15;

void check_sizes(Index a, Index b, Index c) {
  const double values = static_cast<double>(a) * static_cast<double>(b) * static_cast<double>(c);
  if (std::min({a, b, c}) < 0 || static_cast<double>(std::max({a, b, c})) + values > kMostValues)
    refuse("the shape (", a, ", ", b, ", ", c, ") cannot be; give the array's own sizes");
}

RfView with_strides(RfView rf) {
  const Index bytes = rf.type == SignalType::int16 ? 2 : rf.type == SignalType::float32 ? 4 : 8;
  if (rf.pulse_stride == 0) rf.pulse_stride = bytes;
  if (rf.sample_stride == 0) rf.sample_stride = bytes * rf.pulses;
  if (rf.line_stride == 0) rf.line_stride = bytes * rf.pulses * rf.samples;
  return rf;
}

}  // namespace
}  // namespace detail

RfGates rf_gates(const RfView& rf) {
  detail::check_sizes(rf.lines, rf.samples, rf.pulses);
  detail::check_positive("sample_rate", rf.sample_rate);
  detail::check_positive("center_frequency", rf.center_frequency);
  const double per_cycle = rf.sample_rate / rf.center_frequency;
  if (!(per_cycle <= static_cast<double>(rf.samples))) {
    detail::refuse("a cycle of the carrier takes ", per_cycle, " samples, and there are ",
                   rf.samples, " in depth; check the axis, and give both frequencies in Hz");
  }
  if (!(detail::room_around(1 / per_cycle) * per_cycle >= detail::kLeastRoom)) {
    detail::refuse("at a sample rate of ", rf.sample_rate, ", the band around ",
                   rf.center_frequency, " overlaps its own mirror image; check both frequencies, ",
                   "or sample at four times the centre frequency");
  }
  // Rates are often stored in single precision.
  const Index step = std::max<Index>(static_cast<Index>(per_cycle * (1 + 1e-5)), 1);
  return {(rf.samples + step - 1) / step, step, 2 * per_cycle / static_cast<double>(step)};
}

RfGates demodulate(const RfView& rf, std::complex<float>* iq, const Options& options) {
  detail::require(rf.type >= SignalType::float32 && rf.type <= SignalType::int16,
                  "RF is real; give float32, float64 or int16 samples");
  const RfGates layout = rf_gates(rf);
  if (rf.lines * rf.pulses == 0) return layout;
  detail::require(rf.data != nullptr && iq != nullptr, "the RF or the output is null; give both");
  detail::check_options(options, kMaxPulses);
  detail::mix_down(detail::with_strides(rf), layout, options, iq);
  return layout;
}

std::vector<VesselReading> measure_vessels(const FlowView& flow) {
  detail::check_sizes(flow.frames, flow.lines, flow.gates);
  if (flow.frames * flow.lines * flow.gates == 0) return {};
  const Index size = flow.lines * flow.gates;
  detail::require(size <= detail::kMaxFrameGates, "the frame is too large; cut it into parts");
  detail::require(flow.frequency != nullptr && flow.std != nullptr &&
                      flow.wrong_fold_probability != nullptr && flow.signal_probability != nullptr,
                  "an array is null; track with uncertainty, and give all four");
  for (Index gate = 0; flow.gate_area != nullptr && gate < size; ++gate)
    detail::check_positive("a gate's area", flow.gate_area[gate]);
  return detail::read_vessels(flow);
}

}  // namespace freqtrack
