// The polynomials of lag_statistics.hpp for pulses at uneven times, a gate at a time. The gate
// comes as an even ensemble with zeros for its absent pulses. P is the inverse covariance of those
// that are present, and each pair of them adds to the coefficient of its own lag.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "background/polynomials.hpp"
#include "echo/block_layout.hpp"
#include "echo/precision_table.hpp"
#include "support/team.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// It makes a table when it first meets a pattern of times, under a lock.
template <class T, class Density>
class UnevenStatistics {
  static constexpr Index kW = kLanes<T>;
  static constexpr std::size_t kMostPatterns = 64;

 public:
  UnevenStatistics(const Density& density, LawSettings settings, const BlockLayout& layout)
      : density_(density),
        settings_(std::move(settings)),
        layout_(layout),
        receiver_(density.echo) {}

  void measure(const GateRun& run, GateStatistics<T>& statistics) const {
    statistics.gates = run.gates;
    std::fill_n(statistics.terms.data(), padded(run.gates) * layout_.terms(), T{0});
    std::shared_ptr<const Pattern> pattern;
    std::vector<T> precision;
    GatePulses pulses;
    Complex* y = pulses.data();
    for (Index t = 0; t < run.gates; ++t) {
      if (run.present_pulses > 32) checkpoint();
      T* terms = statistics.terms.data() + (t - t % kW) * layout_.terms() + t % kW;
      // A gate that says nothing still needs a form whose logarithm exists.
      for (Index a = 0; a < layout_.vectors; ++a)
        terms[layout_.polynomial(0, a * (layout_.vectors + 1)) * kW] = 1;
      receiver_.read(run, t, y);
      std::vector<Index> times = gather_present(y, run.pulses);
      const auto count = static_cast<Index>(times.size());
      statistics.valid[t] = count > layout_.vectors;
      statistics.relative_power[t] = 0;
      if (statistics.valid[t] == 0) continue;
      for (Index n = count - 1; n >= 0; --n) times[n] -= times[0];
      if (!pattern || pattern->times != times) pattern = pattern_of(times);
      const double before = energy_of(y, count);
      project_off(pattern->basis, y, count);
      const double energy = energy_of(y, count);
      if (!(energy > 1e-12 * before)) continue;
      for (Index n = 0; n < count; ++n) y[n] /= std::sqrt(energy);
      const auto dimension = static_cast<T>(count - layout_.vectors + 1);
      terms[BlockLayout::kWeight * kW] = static_cast<T>(settings_.weight);
      terms[BlockLayout::kDimension * kW] = dimension;
      terms[BlockLayout::kEnergy * kW] =
          static_cast<T>(std::min(energy / density_.noise_power(), 1e22));
      const PrecisionTable<T>& table = pattern->table;
      const T power = terms[BlockLayout::kEnergy * kW] / dimension;
      statistics.relative_power[t] = table.nodes() > 1 ? power : std::numeric_limits<T>::infinity();
      precision.resize(table.stride());
      table.look_up(table.position_of(splat(power))[0], precision.data());
      for (Index set = 0; set < layout_.sets; ++set) {
        const T* own = &precision[set * table.entries()];
        terms[layout_.log_determinant(set) * kW] = own[table.kLogDeterminant];
        correlate(*pattern, y, own, terms + layout_.polynomial(set, 0) * kW);
      }
    }
  }

 private:
  struct Pattern {
    std::vector<Index> times;
    std::vector<double> basis;
    PrecisionTable<T> table;
  };

  std::shared_ptr<const Pattern> pattern_of(const std::vector<Index>& times) const {
    const std::scoped_lock lock(mutex_);
    if (const auto found = patterns_.find(times); found != patterns_.end()) return found->second;
    if (patterns_.size() == kMostPatterns) patterns_.clear();
    LawSettings own = settings_;
    own.pulses = static_cast<Index>(times.size());
    own.times = times;
    return patterns_[times] = std::shared_ptr<const Pattern>(new Pattern{
               times, polynomial_basis(times, own.clutter), density_.template table<T>(own)});
  }

  void correlate(const Pattern& pattern, const Complex* u, const T* precision,
                 T* polynomials) const {
    const auto count = static_cast<Index>(pattern.times.size());
    const Index vectors = layout_.vectors;
    const auto element = [&](Index vector, Index n) {
      return vector + 1 < vectors ? Complex(pattern.basis[vector * count + n]) : u[n];
    };
    for (Index a = 0; a < vectors; ++a) {
      for (Index b = a; b < vectors; ++b) {
        T* real = polynomials + (a * vectors + b) * layout_.coefficients() * kW;
        T* imaginary = polynomials + (b * vectors + a) * layout_.coefficients() * kW;
        const auto add = [&](Index coefficient, double to_real, double to_imaginary) {
          real[coefficient * kW] += static_cast<T>(to_real);
          if (a != b) imaginary[coefficient * kW] += static_cast<T>(to_imaginary);
        };
        real[0] = 0;
        for (Index m = 0; m < count; ++m) {
          for (Index n = 0; n <= m; ++n) {
            const double weight = precision[pattern.table.entry(m - n, n)];
            const Complex ahead = weight * times(conj(element(a, m)), element(b, n));
            const Complex behind = weight * times(conj(element(b, m)), element(a, n));
            const Index lag = pattern.times[m] - pattern.times[n];
            if (lag >= layout_.lags) continue;
            if (lag == 0) {
              add(0, ahead.real(), ahead.imag());
              continue;
            }
            add(2 * lag - 1, ahead.real() + behind.real(), ahead.imag() - behind.imag());
            add(2 * lag, -ahead.imag() - behind.imag(), ahead.real() - behind.real());
          }
        }
      }
    }
  }

  Density density_;
  LawSettings settings_;
  BlockLayout layout_;
  Receiver receiver_;
  mutable std::mutex mutex_;
  mutable std::map<std::vector<Index>, std::shared_ptr<const Pattern>> patterns_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
