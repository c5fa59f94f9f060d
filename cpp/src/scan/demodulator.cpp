// iq[g] = exp(-2 pi i c g step) sum_k 2 h[k] exp(-2 pi i c k) rf[g step + k], where c is the
// carrier in cycles per sample and h a low-pass filter.
#include "scan/demodulator.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cstring>

#include "support/cycles.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {
namespace {

// Of the sinc, on each side. Under Blackman's window an offset and the image are then 70 dB down.
constexpr double kZeroCrossings = 6;

/// 2 h[k] exp(-2 pi i c k), with the real part in the first row.
Eigen::Matrix2Xf band_taps(double carrier, double cutoff) {
  const auto reach = static_cast<Index>(kZeroCrossings / (2 * cutoff));
  Eigen::Matrix2Xd taps(2, 2 * reach + 1);
  double sum = 0;
  for (Index i = 0; i < taps.cols(); ++i) {
    const auto k = static_cast<double>(i - reach);
    const double turn = kPi * k / static_cast<double>(reach + 1);
    const double window = 0.42 + 0.5 * std::cos(turn) + 0.08 * std::cos(2 * turn);
    const double h = window * (i == reach ? 2 * kPi * cutoff : std::sin(2 * kPi * cutoff * k) / k);
    taps.col(i) << h * std::cos(2 * kPi * carrier * k), -h * std::sin(2 * kPi * carrier * k);
    sum += h;
  }
  return (2 / sum * taps).cast<float>();
}

template <class Sample>
void read_trace(const std::byte* first, Index stride, Index samples, float* trace) {
  for (Index i = 0; i < samples; ++i) {
    Sample sample;
    std::memcpy(&sample, first + i * stride, sizeof sample);
    trace[i] = static_cast<float>(sample);
  }
}

}  // namespace

double room_around(double carrier) { return std::abs(wrapped(2 * carrier)) / 2; }

void mix_down(const RfView& rf, const RfGates& layout, const Options& options,
              std::complex<float>* iq) {
  const double carrier = rf.center_frequency / rf.sample_rate;
  const double cutoff = std::min(0.5 / static_cast<double>(layout.step), room_around(carrier));
  const Eigen::Matrix2Xf taps = band_taps(carrier, cutoff);
  const Eigen::VectorXf real = taps.row(0);
  const Eigen::VectorXf imaginary = taps.row(1);
  std::vector<std::complex<float>> mixer(layout.gates);
  for (Index gate = 0; gate < layout.gates; ++gate) {
    const double cycles = wrapped(carrier * static_cast<double>(gate * layout.step));
    mixer[gate] = std::polar(1.0F, static_cast<float>(-2 * kPi * cycles));
  }
  const auto read = rf.type == SignalType::int16     ? read_trace<std::int16_t>
                    : rf.type == SignalType::float32 ? read_trace<float>
                                                     : read_trace<double>;
  Team team(options, threads_worth(rf.lines * layout.gates, rf.pulses));
  // Zeros lie beyond both ends of a trace.
  std::vector<Eigen::VectorXf> traces(team.size(), Eigen::VectorXf::Zero(rf.samples + real.size()));
  team.for_each(rf.lines * rf.pulses, [&](Index item, int worker) {
    const Index line = item / rf.pulses;
    const Index pulse = item % rf.pulses;
    Eigen::VectorXf& trace = traces[worker];
    read(static_cast<const std::byte*>(rf.data) + line * rf.line_stride + pulse * rf.pulse_stride,
         rf.sample_stride, rf.samples, &trace[real.size() / 2]);
    for (Index gate = 0; gate < layout.gates; ++gate) {
      const auto near = trace.segment(gate * layout.step, real.size());
      iq[(line * layout.gates + gate) * rf.pulses + pulse] =
          mixer[gate] * std::complex<float>(near.dot(real), near.dot(imaginary));
    }
  });
}

}  // namespace freqtrack::detail
