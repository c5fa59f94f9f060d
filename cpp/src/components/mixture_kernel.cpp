// A mixture's Wiener estimates, with a gate in each lane.
#include <algorithm>

#include "components/mixture.hpp"
#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

using Doubles = Vec<double>;
constexpr Index kGates = kLanes<double>;

struct Pair {
  Doubles real;
  Doubles imag;
};

FREQTRACK_INLINE Pair scaled(Pair a, Doubles b) { return {a.real * b, a.imag * b}; }

/// sum + a b
FREQTRACK_INLINE Pair plus_product(Pair sum, Pair a, Pair b) {
  return {sum.real + a.real * b.real - a.imag * b.imag,
          sum.imag + a.real * b.imag + a.imag * b.real};
}

/// The sum of conj(a) b.
FREQTRACK_INLINE Pair inner(const Pair* a, const Pair* b, Index count) {
  Pair sum{};
  for (Index n = 0; n < count; ++n) sum = plus_product(sum, {a[n].real, -a[n].imag}, b[n]);
  return sum;
}

class Splitter {
 public:
  explicit Splitter(Mixture& mixture)
      : mixture_(mixture),
        pulses_(mixture.pulses()),
        rank_(mixture.rank()),
        samples_(reinterpret_cast<Pair*>(mixture.scratch.data())),
        waves_(samples_ + pulses_),
        columns_(waves_ + mixture.echoes * pulses_),
        factor_(columns_ + rank_ * pulses_),
        amounts_(factor_ + rank_ * rank_) {}

  /// Spare lanes repeat the last gate.
  void read(const Complex* y, const Component* components, Index gates) {
    for (Index lane = 0; lane < kGates; ++lane) {
      const Complex* own = y + std::min(lane, gates - 1) * pulses_;
      for (Index n = 0; n < pulses_; ++n) {
        samples_[n].real[lane] = own[n].real();
        samples_[n].imag[lane] = own[n].imag();
      }
    }
    for (Index k = 0; k < mixture_.echoes; ++k) {
      Doubles frequency{};
      Doubles power{};
      for (Index lane = 0; lane < kGates; ++lane) {
        const Component& own = components[std::min(lane, gates - 1) * mixture_.echoes + k];
        frequency[lane] = own.frequency;
        power[lane] = own.power;
      }
      turn(frequency, sqrt(power), waves_ + k * pulses_);
    }
  }

  /// Factors noise I + A^H A, whose diagonal is kept inverted. Returns the log density.
  Doubles factorize() {
    const double noise = mixture_.noise;
    Doubles log_determinant = splat(static_cast<double>(pulses_ - rank_) * std::log(noise));
    for (Index i = 0; i < rank_; ++i) {
      Pair* column = columns_ + i * pulses_;
      for (Index n = 0; n < pulses_; ++n)
        column[n] = scaled(waves_[mixture_.owner[i] * pulses_ + n],
                           splat(mixture_.shapes[i * pulses_ + n]));
      Pair* row = factor_ + i * rank_;
      Pair amount = inner(column, samples_, pulses_);
      for (Index j = 0; j < i; ++j) {
        const Pair* other = factor_ + j * rank_;
        const Pair whole = inner(column, columns_ + j * pulses_, pulses_);
        const Pair known = inner(other, row, j);
        row[j] = scaled({whole.real - known.real, whole.imag - known.imag}, other[j].real);
        amount = plus_product(amount, {-row[j].real, -row[j].imag}, amounts_[j]);
      }
      const Doubles pivot =
          noise + max(inner(column, column, pulses_).real - inner(row, row, i).real, Doubles{});
      log_determinant += log(pivot);
      row[i].real = 1 / sqrt(pivot);
      amounts_[i] = scaled(amount, row[i].real);
    }
    return (inner(amounts_, amounts_, rank_).real - inner(samples_, samples_, pulses_).real) /
               noise -
           log_determinant - static_cast<double>(pulses_) * std::log(kPi);
  }

  void write_means(Index gates, Complex* means) {
    const Index size = mixture_.echoes * pulses_;
    for (Index n = 0; n < size; ++n) waves_[n] = Pair{};
    for (Index i = rank_ - 1; i >= 0; --i) {
      const Pair* row = factor_ + i * rank_;
      const Pair amount = scaled(amounts_[i], row[i].real);
      for (Index j = 0; j < i; ++j)
        amounts_[j] = plus_product(amounts_[j], {-row[j].real, row[j].imag}, amount);
      Pair* mean = waves_ + mixture_.owner[i] * pulses_;
      for (Index n = 0; n < pulses_; ++n)
        mean[n] = plus_product(mean[n], columns_[i * pulses_ + n], amount);
    }
    for (Index lane = 0; lane < gates; ++lane) {
      for (Index n = 0; n < size; ++n) *means++ = {waves_[n].real[lane], waves_[n].imag[lane]};
    }
  }

 private:
  void turn(Doubles frequency, Doubles amplitude, Pair* wave) const {
    const std::vector<double>& times = mixture_.times;
    wave[0] = {amplitude, Doubles{}};
    Pair step{};
    for (Index n = 1; n < pulses_; ++n) {
      const double interval = times[n] - times[n - 1];
      if (n == 1 || interval != times[n - 1] - times[n - 2]) {
        double cycles[kGates];
        store(cycles, frequency * interval);
        const Phasor<Doubles> own = phasor_at<double>(cycles);
        step = {own.cosine, own.sine};
      }
      wave[n] = plus_product(Pair{}, wave[n - 1], step);
    }
  }

  const Mixture& mixture_;
  Index pulses_;
  Index rank_;
  Pair* samples_;
  Pair* waves_;  ///< (echoes, pulses): each one's phasors, and in the end its mean.
  Pair* columns_;
  Pair* factor_;
  Pair* amounts_;
};

}  // namespace

void split_gates(Mixture& mixture, const Complex* y, const Component* components, Index gates,
                 Complex* means, double* log_density) {
  Splitter splitter(mixture);
  for (Index first = 0; first < gates; first += kGates) {
    const Index count = std::min(kGates, gates - first);
    splitter.read(y + first * mixture.pulses(), components + first * mixture.echoes, count);
    const Doubles densities = splitter.factorize();
    for (Index lane = 0; lane < count && log_density != nullptr; ++lane)
      log_density[first + lane] = densities[lane];
    if (means != nullptr)
      splitter.write_means(count, means + first * mixture.echoes * mixture.pulses());
  }
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
