#include "fold/envelope.hpp"

#include <algorithm>
#include <cmath>

namespace freqtrack::detail {
namespace {

constexpr double kLeastOversampling = 1.2;
// Unless the spacing is given, sigma is about this many half wavelengths: from a broadband pulse's
// 0.6 to a long burst's 6, in deviations of the logarithm.
constexpr double kUsualPulseLength = 1.9;
constexpr double kPulseLengthDoubt = 0.6;
constexpr double kShapeDoubt = 0.25;  // Of gamma, since no real pulse is Gaussian.
// Filters and the beam's shape bias the line by about this much.
constexpr double kLevelBias = 0.1;   // In cycles, and as much again for each cycle of frequency.
constexpr double kSlopeBias = 0.35;  // As a share of it.
constexpr double kLeastAsymmetry = 0.01;

}  // namespace

EnvelopeMeter::EnvelopeMeter(const Echo& echo, Index pulses, const Options& options)
    : cleaner_(echo, pulses, options.clutter),
      // Squared correlations sum to sigma * sqrt(2 pi), and a lag of sigma shows a shift best.
      lag_(std::max(1L, std::lround(oversampling_of(echo) / std::sqrt(2 * kPi)))),
      step_(lag_),
      notch_(cleaner_.is_idle() ? 0 : 1 / static_cast<double>(coherent_pulses(echo, pulses))),
      repeats_(std::max(oversampling_of(echo) / static_cast<double>(step_), 1.0)),
      gates_per_wavelength_(options.gates_per_wavelength),
      useful_(gates_per_wavelength_ ? *gates_per_wavelength_ != 0
                                    : oversampling_of(echo) > kLeastOversampling) {}

void EnvelopeMeter::measure(const GateRun& run, const double* frequency, Index begin, Index end,
                            EnvelopeTerms* terms) const {
  std::fill(terms + begin, terms + end, EnvelopeTerms{});
  std::array<GatePulses, 2> pulses;
  Complex* near = pulses[0].data();
  Complex* far = pulses[1].data();
  const Index pairs = run.pulses - 1;
  double far_energy = begin < end ? cleaner_.clean(run, begin, far) : 0;
  Complex carrier = 0;
  for (Index t = begin; t + lag_ < end; t += step_) {
    std::swap(near, far);
    const double near_energy = std::exchange(far_energy, cleaner_.clean(run, t + lag_, far));
    const double middle = wrapped((frequency[t] + frequency[t + lag_]) / 2);
    if (near_energy == 0 || far_energy == 0 || std::isnan(middle)) continue;
    // Near a filter's notch the spectrum is cut, which moves the envelope too.
    const double weight = notch_ > 0 ? square(1 / (1 + square(notch_ / middle))) : 1;
    const Complex back = std::polar(weight / (near_energy + far_energy), -2 * kPi * middle);
    const Complex a = times(inner_product(near, far + 1, pairs), back);
    const Complex b = conj(times(inner_product(far, near + 1, pairs), back));
    const Complex own = inner_product(near, near + 1, pairs) + inner_product(far, far + 1, pairs);
    const auto single = [](double value) { return static_cast<float>(value); };
    terms[t + lag_ / 2] = {single((a - b).real()),
                           single((a + b).real()),
                           single(times(own, back).real()),
                           {single((a - b).imag()), single((a + b).imag())}};
    carrier += a + b;
  }
  // An echo whose centre frequency is off the demodulator's also turns from gate to gate.
  if (carrier == 0.0) return;
  const auto real = static_cast<float>(carrier.real() / std::abs(carrier));
  const auto imaginary = static_cast<float>(carrier.imag() / std::abs(carrier));
  for (EnvelopeTerms* own = terms + begin; own < terms + end; ++own) {
    own->difference = own->difference * real + own->quadrature[0] * imaginary;
    own->sum = own->sum * real + own->quadrature[1] * imaginary;
  }
}

void EnvelopeLine::Sums::add(const EnvelopeTerms& terms, double frequency) {
  if (terms.sum == 0) return;
  if (std::isnan(origin)) origin = frequency;
  const double x = frequency - origin;
  ++count;
  own += terms.own;
  squares += square(terms.sum);
  sum = {sum[0] + terms.sum, sum[1] + terms.sum * x, sum[2] + terms.sum * x * x};
  difference = {difference[0] + terms.difference, difference[1] + terms.difference * x};
}

bool EnvelopeLine::fit(const Sums& sums) {
  constexpr double kFewestGates = 6;
  // The correlation from gate to gate must be more than chance gives.
  if (sums.count < kFewestGates || !(sums.sum[0] > 2 * std::sqrt(sums.squares)) ||
      !(sums.sum[0] > 0.1 * sums.own && sums.own > 0)) {
    return false;
  }
  const double mean = sums.sum[1] / sums.sum[0];
  middle_ = sums.origin + mean;
  leverage_ = std::max(sums.sum[2] - mean * sums.sum[1], 1e-12);
  level_ = sums.difference[0] / sums.sum[0];
  slope_ = (sums.difference[1] - mean * sums.difference[0]) / leverage_;
  return std::abs(level_) < 0.95;
}

void EnvelopeLine::weigh(const EnvelopeMeter& meter, double line_oversampling, const Sums& sums,
                         const std::array<double, 2>& scatter) {
  const double repeats = meter.repeats_ * line_oversampling * sums.count / (sums.count - 4);
  const double flattening = 1 - square(level_);  // The derivative of tanh.
  level_variance_ = repeats * scatter[0] / square(sums.sum[0] * flattening);
  slope_variance_ = repeats * scatter[1] / square(leverage_ * flattening);
  level_ = std::atanh(level_);
  slope_ /= flattening;
  const auto lag = static_cast<double>(meter.lag_);
  const double correlation = std::min(sums.sum[0] * std::sqrt(flattening) / sums.own, 0.998);
  const double sigma = lag / (2 * std::sqrt(-std::log(correlation)));
  spacing_known_ = meter.gates_per_wavelength_.has_value();
  gamma_ = lag * meter.gates_per_wavelength_.value_or(2 * sigma / kUsualPulseLength) /
           (4 * square(sigma));
  informative_ = std::isfinite(level_variance_ + slope_variance_ + gamma_);
}

double EnvelopeLine::likelihood(double gamma, double frequency) const {
  const double level_variance = level_variance_ + square(kLeastAsymmetry) +
                                square(kLevelBias * gamma) * (1 + square(frequency));
  const double slope_variance =
      slope_variance_ + square(2 * kLeastAsymmetry) + square(kSlopeBias * gamma);
  // Student's laws, since the variances are estimates: 31 and 7 degrees of freedom.
  const double level = 1 / (1 + square(level_ + gamma * frequency) / level_variance / 31);
  const double slope = 1 / (1 + square(slope_ + gamma) / slope_variance / 7);
  return square(square(square(square(level)) * slope)) / std::sqrt(level_variance * slope_variance);
}

std::array<double, 3> EnvelopeLine::likelihoods(double shift) const {
  constexpr int kReach = 10;  // Steps of a quarter of a deviation.
  static const auto shares = [] {
    std::array<double, 2 * kReach + 1> values{};
    for (int i = -kReach; i <= kReach; ++i) {
      values[i + kReach] = std::exp(-square(i / 4.0) / 2) / (4 * std::sqrt(2 * kPi));
    }
    return values;
  }();
  const double factor = std::exp((spacing_known_ ? kShapeDoubt : kPulseLengthDoubt) / 4);
  std::array<double, 3> result{0, 0, likelihood(0, 0)};
  double gamma = gamma_ / std::pow(factor, kReach);
  for (const double share : shares) {
    result[with_phase] += share * likelihood(gamma, middle_ + shift);
    result[against_phase] += share * likelihood(-gamma, middle_ + shift);
    gamma *= factor;
  }
  return result;
}

std::array<double, 3> EnvelopeLine::priors() const {
  // With no spacing given the instrument may be a radar, whose echo stays in its gate.
  if (spacing_known_) return {0.98, 0.01, 0.01};
  return {0.68, 0.02, 0.3};
}

}  // namespace freqtrack::detail
