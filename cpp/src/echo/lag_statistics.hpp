// From samples to trigonometric polynomials, a vector of gates at a time.
//
// With D(nu) = diag(exp(2j pi nu n)), an echo's inverse covariance is D P D^H. So a^H D P D^H b is
// a trigonometric polynomial in nu, whose coefficients are weighted lag products of a and b.
// A gate keeps these for all pairs among the clutter polynomials and its own direction u.
#pragma once

#include "background/block_reader.hpp"
#include "echo/block_layout.hpp"
#include "echo/echo_law.hpp"
#include "echo/precision_table.hpp"
#include "simd/elementary.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T>
class LagStatistics {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr T kMostEnergy = T(1e22);  // Its curvature must still be finite.

 public:
  LagStatistics(PrecisionTable<T> table, const Echo& echo, double noise_power,
                const LawSettings& settings);

  [[nodiscard]] const BlockLayout& layout() const { return layout_; }
  /// Enough for any number of lags.
  [[nodiscard]] Index scratch_size() const {
    const Index pulses = layout_.pulses;
    return kW * (2 * layout_.vectors * pulses + layout_.sets * padded(1 + square(pulses + 1) / 4));
  }

  void measure(const GateRun& run, GateStatistics<T>& statistics) const;

 private:
  /// Turns the samples into their direction off the clutter, and returns their energy.
  V normalize(T* samples, V weight, V peak, T* block) const;
  void remove_clutter(T* samples) const;

  PrecisionTable<T> table_;
  BlockReader<T> reader_;
  BlockLayout layout_;
  T weight_;
  T inverse_noise_;
  std::vector<T> basis_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
