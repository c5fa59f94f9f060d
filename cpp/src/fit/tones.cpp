#include "fit/tones.hpp"

#include <algorithm>
#include <array>
#include <unsupported/Eigen/FFT>

#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr int kNewtonSteps = 3;
constexpr Index kSkirtGates = 256;

/// The sum of y[n] exp(-2j pi frequency n) times each of 1, t and t^2, with t from the middle.
std::array<Complex, 3> transform(const Eigen::VectorXcd& y, double frequency) {
  std::array<Complex, 3> sums{};
  const Complex step = std::polar(1.0, -2 * kPi * frequency);
  Complex phasor = 1;
  for (Index n = 0; n < y.size(); ++n, phasor = times(phasor, step)) {
    const double t = static_cast<double>(2 * n + 1 - y.size()) / 2;
    const Complex term = times(y[n], phasor);
    sums = {sums[0] + term, sums[1] + t * term, sums[2] + t * t * term};
  }
  return sums;
}

double skirt_of(Eigen::VectorXcd y, double frequency) {
  const auto count = static_cast<double>(y.size());
  for (int step = 0; step < kNewtonSteps; ++step) {
    const auto [value, slope, bend] = transform(y, frequency);
    const double curvature = (conj(value) * bend).real() - std::norm(slope);
    if (curvature > 0) frequency += (conj(value) * slope).imag() / (2 * kPi * curvature);
  }
  Eigen::VectorXcd tone = Eigen::VectorXcd::Constant(y.size(), transform(y, frequency)[0] / count);
  turn(tone.data(), tone.size(), std::polar(1.0, 2 * kPi * frequency));
  y -= tone;
  double beside = 0;
  for (const double bins : {-3, -2, 2, 3}) {
    beside += std::norm(transform(y, frequency + bins / count)[0]) / 4;
  }
  return y.squaredNorm() > 0 ? beside / y.squaredNorm() : 1;
}

}  // namespace

Tones find_tones(const Sample& sample) {
  Index bins = 2;
  while (bins < 2 * sample.pulses) bins *= 2;
  Tones tones{Eigen::MatrixXcd::Zero(1, static_cast<Index>(sample.power.size()))};
  Eigen::FFT<double> fft;
  Eigen::VectorXcd padded = Eigen::VectorXcd::Zero(bins);
  Eigen::VectorXcd spectrum(bins);
  std::vector<double> snrs;
  Index skirts = 0;
  for (Index gate = 0; gate < tones.phasors.cols(); ++gate) {
    if (sample.power[gate] == 0) continue;
    std::copy_n(&sample.samples[gate * sample.pulses], sample.pulses, padded.data());
    fft.fwd(spectrum, padded);
    Index bin = 0;
    const double peak = spectrum.cwiseAbs2().maxCoeff(&bin) /
                        square(static_cast<double>(sample.present_pulses > 0 ? sample.present_pulses
                                                                             : sample.pulses));
    const double frequency = static_cast<double>(bin) / static_cast<double>(bins);
    tones.phasors(0, gate) = std::polar(1.0, 2 * kPi * frequency);
    if (snrs.size() % (1 + sample.power.size() / kSkirtGates) == 0) {
      tones.skirt += skirt_of(padded.head(sample.pulses), frequency);
      ++skirts;
    }
    snrs.push_back(peak / std::max(sample.power[gate] - peak, 1e-3 * peak));
  }
  tones.snr = quantile(snrs, 0.5);
  tones.skirt /= static_cast<double>(skirts);
  return tones;
}

}  // namespace freqtrack::detail
