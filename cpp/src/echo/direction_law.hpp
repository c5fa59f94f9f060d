// Shortcuts for the spread law in the usual case: even pulses, no polynomial clutter, and a grid
// of modest size. The general ways in quadratic_law.hpp give the same results.
#pragma once

#include "echo/direction_weights.hpp"
#include "echo/quadratic_law.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

template <class T, class Density>
class DirectionLaw final : public QuadraticLaw<T, Density, false> {
  using Base = QuadraticLaw<T, Density, false>;
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;

 public:
  DirectionLaw(const Density& density, const LawSettings& settings)
      : Base(density, settings), has_shortcut_(suits_forms(settings.grid)) {}

  void weigh(GateStatistics<T>& statistics, T* weights, T* log_scale) const override {
    const FlushDenormals flush;
    for (Index first = 0; first < statistics.gates; first += kW) {
      T* rows = weights + first * this->grid().stride();
      if (!is_usual(statistics, first) ||
          !weigh_block(statistics, first, rows, log_scale + first)) {
        this->weigh_block_in_logs(statistics, first, rows, log_scale + first);
      }
    }
  }

  void add_gradient(GateStatistics<T>& statistics, const T* marginals,
                    EchoGradient& gradient) const override {
    const FlushDenormals flush;
    for (Index first = 0; first < statistics.gates; first += kW) {
      const T* rows = marginals + first * this->grid().stride();
      is_usual(statistics, first) ? add_usual_gradient(statistics, first, rows, gradient)
                                  : this->add_block_gradient(statistics, first, rows, gradient);
    }
  }

 private:
  /// A gate of uneven pulses has another power of q.
  [[nodiscard]] FREQTRACK_INLINE bool is_usual(const GateStatistics<T>& statistics,
                                               Index first) const {
    const T* block = this->block_at(statistics, first);
    const V absent =
        static_cast<T>(this->layout().pulses) - load(block + BlockLayout::kDimension * kW);
    return has_shortcut_ &&
           across_lanes<Max>(load(block + BlockLayout::kWeight * kW) * absent)[0] == 0;
  }

  FREQTRACK_INLINE bool weigh_block(GateStatistics<T>& statistics, Index first, T* rows,
                                    T* log_scale) const {
    const BlockLayout& layout = this->layout();
    const Index stride = this->grid().stride();
    const Index lanes = std::min(kW, statistics.gates - first);
    const T* block = this->block_at(statistics, first);
    T forms[kW * kW];
    V least[kW];
    for (V& lowest : least) lowest = splat(std::numeric_limits<T>::max());
    for (Index p = 0; p < stride; p += kW) {
      this->sum_polynomials(block, p, 1, forms);
      for (Index lane = 0; lane < kW; ++lane) {
        const V form = above_rounding(Plain<V>{{load(forms + lane * kW)}}).part[0];
        least[lane] = min(least[lane], form);
        if (lane < lanes) store(rows + lane * stride + p, form);
      }
    }
    return weigh_forms<T>(
        {rows, lanes, stride, across_each<Min>(least), load(block + layout.log_determinant(0) * kW),
         load(block + BlockLayout::kWeight * kW)},
        layout.pulses, log_scale);
  }

  /// With r the echo's share of the likelihood, the log ratio changes by -r (M dq / q + d log det).
  /// dq is linear in the harmonics, so they are summed over the states first. Lanes are gates.
  void add_usual_gradient(const GateStatistics<T>& statistics, Index first, const T* marginals,
                          EchoGradient& gradient) const {
    constexpr int kCount = Density::kParameters;
    const BlockLayout& layout = this->layout();
    const Index stride = this->grid().stride();
    const Index lanes = std::min(kW, statistics.gates - first);
    const T* block = this->block_at(statistics, first);
    const auto term = [&](Index set, Index k) {
      return load(block + (layout.polynomial(set, 0) + k) * kW);
    };
    const auto pulses = static_cast<T>(layout.pulses);
    // The outliers' odds are (q * scale)^pulses.
    const V log_scale = (load(block + layout.log_determinant(0) * kW) - T(kLogEchoOdds)) / pulses;
    const V scale = signed_exp(log_scale);
    V total{};
    V echoes{};
    V by_form[kCount] = {};
    for (Index p = 0; p < stride; p += kW) {
      const T* harmonics = this->harmonics_at(p);
      V forms[kW] = {};
      for (Index k = 0; k < layout.coefficients(); ++k) {
        const V coefficient = term(0, k);
        for (Index i = 0; i < kW; ++i) forms[i] += coefficient * harmonics[k * kW + i];
      }
      V odds[kW];
      V shares[kW];
      for (Index i = 0; i < kW; ++i) {
        forms[i] = above_rounding(Plain<V>{{forms[i]}}).part[0];
        odds[i] = forms[i] * scale;
        shares[i] = load(marginals + std::min(i, lanes - 1) * stride + p);
      }
      raise(odds, layout.pulses);
      transpose(shares);
      for (Index i = 0; i < kW; ++i) {
        total += shares[i];
        shares[i] /= (1 + odds[i]) * forms[i];
        echoes += shares[i] * forms[i];
      }
      for (Index k = 0; k < layout.coefficients(); ++k) {
        V sums[2] = {};
        for (Index i = 0; i < kW; ++i) sums[i % 2] += shares[i] * harmonics[k * kW + i];
        for (int i = 0; i < kCount; ++i) by_form[i] += (sums[0] + sums[1]) * term(i + 1, k);
      }
    }
    const V weight = load(block + BlockLayout::kWeight * kW);
    for (int i = 0; i < kCount; ++i) {
      const V own = pulses * by_form[i] + echoes * load(block + layout.log_determinant(i + 1) * kW);
      by_form[i] = weight > 0 ? -weight * own / total : V{};
      gradient.sum[i] += across_lanes<Add>(by_form[i])[0];
      for (int j = 0; j <= i; ++j) {
        gradient.products[j][i] = gradient.products[i][j] +=
            across_lanes<Add>(by_form[i] * by_form[j])[0];
      }
    }
  }

  bool has_shortcut_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
