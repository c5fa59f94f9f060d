#include "background/gate_cleaner.hpp"

#include <algorithm>
#include <cmath>

#include "background/polynomials.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

GateCleaner::GateCleaner(const Echo& echo, Index pulses, int degree)
    : pulses_(pulses),
      noise_power_(noise_power_of(echo)),
      receiver_(echo),
      polynomials_(polynomial_basis(pulses, degree)),
      length_(pulses) {
  std::vector<Complex> vectors(polynomials_.begin(), polynomials_.end());
  if (has_clutter(echo)) {
    const Covariance& covariance = meter_.emplace(as_spread(echo), pulses).covariance();
    length_ = covariance.size();
    vectors.assign(covariance.analysis(0), covariance.analysis(0) + length_ * length_);
  }
  for (std::size_t first = 0; first < vectors.size(); first += length_) {
    const Complex* vector = &vectors[first];
    for (Index lag = 0; lag < length_; ++lag) {
      autocorrelations_.push_back(inner_product(vector, vector + lag, length_ - lag).real() /
                                  energy_of(vector, length_));
    }
  }
}

GateRun GateCleaner::with_clutter(GateRun run, LocalClutter* clutter, float* scratch) const {
  if (!meter_ || run.clutter != nullptr) return run;
  meter_->measure(run, clutter, scratch);
  run.clutter = clutter;
  return run;
}

Index GateCleaner::shares(const LocalClutter& clutter, double* share) const {
  if (!meter_) return 0;
  const double power = std::exp(static_cast<double>(clutter.log_power)) / noise_power_;
  Index count = 0;
  for (; count < length_; ++count) {
    const double over_noise = power * meter_->covariance().eigenvalue(count);
    if (!(over_noise > 0.05)) break;
    share[count] = 1 - 1 / (1 + over_noise);
  }
  return count;
}

double GateCleaner::clean(const GateRun& run, Index gate, Complex* pulses) const {
  const double energy = receiver_.read(run, gate, pulses).energy;
  if (energy == 0 || is_idle()) return energy;
  if (run.present_pulses > 0) return clean_uneven(pulses);
  project_off(polynomials_, pulses, pulses_);
  if (meter_) {
    const Covariance& covariance = meter_->covariance();
    const LocalClutter clutter = run.clutter[gate * run.mask_stride];
    std::array<double, kLongestPart> share{};
    const Index count = shares(clutter, share.data());
    const Complex step = slow_phasor(clutter.frequency);
    turn(pulses, pulses_, conj(step));
    // A part's overlap with the next is written by that one, which must still find it untouched.
    for (Index part = 0; part < covariance.parts(); ++part) {
      const Index first = covariance.first_pulse(part);
      const Index end = part + 1 < covariance.parts() ? covariance.first_pulse(part + 1) : pulses_;
      std::array<Complex, kLongestPart> amount;
      for (Index i = 0; i < count; ++i) {
        amount[i] = share[i] * inner_product(covariance.analysis(i), pulses + first, length_);
      }
      for (Index i = 0; i < count; ++i) {
        for (Index n = first; n < end; ++n) {
          pulses[n] -= times(amount[i], covariance.synthesis(i)[n - first]);
        }
      }
    }
    turn(pulses, pulses_, step);
  }
  return energy_of(pulses, pulses_);
}

double GateCleaner::clean_uneven(Complex* pulses) const {
  const std::vector<Index> times = gather_present(pulses, pulses_);
  const auto count = static_cast<Index>(times.size());
  const auto degree = static_cast<int>(static_cast<Index>(polynomials_.size()) / pulses_ - 1);
  std::vector<Complex> present(pulses, pulses + count);
  std::fill_n(pulses, pulses_, 0.0);
  if (count < degree + 3) return 0;
  project_off(polynomial_basis(times, degree), present.data(), count);
  for (Index n = 0; n < count; ++n) pulses[times[n]] = present[n];
  return energy_of(pulses, pulses_);
}

GateCleaner::Passed GateCleaner::passed(const GateRun& run, Index gate, double frequency,
                                        double width) const {
  if (is_idle()) return {1, 1};
  std::array<double, kLongestPart> share{};
  auto count = static_cast<Index>(polynomials_.size()) / pulses_;
  std::fill_n(share.begin(), count, 1.0);
  if (meter_) {
    count = shares(run.clutter[gate * run.mask_stride], share.data());
    frequency -= run.clutter[gate * run.mask_stride].frequency;
  }
  const auto length = static_cast<double>(length_);
  Passed left{1, 1};
  // A Wiener filter leaves 1 - share of noise and clutter together.
  for (Index i = 0; i < count; ++i) left.noise -= share[i] / length;
  for (Index lag = 0; lag < length_; ++lag) {
    const auto time = static_cast<double>(lag);
    const double correlation = (lag == 0 ? 1 : 2) * std::cos(2 * kPi * frequency * time) *
                               std::exp(-2 * square(kPi * width * time));
    for (Index i = 0; i < count; ++i) {
      left.echo -=
          share[i] * (2 - share[i]) * autocorrelations_[i * length_ + lag] * correlation / length;
    }
  }
  return left;
}

}  // namespace freqtrack::detail
