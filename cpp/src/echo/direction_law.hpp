// Shortcuts for the spread law in the usual case: even pulses, no polynomial clutter, and a circle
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

  /// Half a cycle on, the odd lags' harmonics change sign and the even ones' stay. So these states
  /// of the first half serve the second too.
  static constexpr Index kAtOnce = kRowPadding / 2;

  /// q at each state, from the polynomial of set 0.
  FREQTRACK_INLINE void find_forms(const T* block, V* forms) const {
    const Index half = this->grid().states / 2;
    const Index lags = this->layout().lags;
    const T* polynomial = block + this->layout().polynomial(0, 0) * kW;
    for (Index p = 0; p < half; p += kAtOnce) {
      const T* harmonics = this->harmonics_at(p);
      const auto add_lag = [&](Index lag, V* sums) {
        for (const Index k : {2 * lag - 1, 2 * lag}) {
          const V coefficient = load(polynomial + k * kW);
          for (Index i = 0; i < kAtOnce; ++i)
            sums[i] += coefficient * harmonics[k * kRowPadding + i];
        }
      };
      V even[kAtOnce];
      V odd[kAtOnce] = {};
      for (V& sum : even) sum = load(polynomial);
      Index lag = 1;
      for (; lag + 1 < lags; lag += 2) {
        add_lag(lag, odd);
        add_lag(lag + 1, even);
      }
      if (lag < lags) add_lag(lag, odd);
      for (Index i = 0; i < kAtOnce; ++i) {
        forms[p + i] = above_rounding(Plain<V>{{even[i] + odd[i]}}).part[0];
        forms[half + p + i] = above_rounding(Plain<V>{{even[i] - odd[i]}}).part[0];
      }
    }
  }

  FREQTRACK_INLINE bool weigh_block(GateStatistics<T>& statistics, Index first, T* rows,
                                    T* log_scale) const {
    const T* block = this->block_at(statistics, first);
    V forms[kMostFormStates];
    find_forms(block, forms);
    return weigh_forms<T>({forms, this->grid().states, statistics.gates - first,
                           load(block + this->layout().log_determinant(0) * kW),
                           load(block + BlockLayout::kWeight * kW)},
                          this->layout().pulses, rows, log_scale);
  }

  /// With r the echo's share of the likelihood, the log ratio changes by -r (M dq / q + d log det).
  /// dq is linear in the harmonics, so they are summed over the states first.
  void add_usual_gradient(const GateStatistics<T>& statistics, Index first, const T* marginals,
                          EchoGradient& gradient) const {
    constexpr int kCount = Density::kParameters;
    const BlockLayout& layout = this->layout();
    const Index states = this->grid().states;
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
    V shares[kMostFormStates];  // q at first, and then the marginal times r / q.
    find_forms(block, shares);
    for (Index p = 0; p < states; p += kTile<T>) {
      Tile<T> odds;
      for (Index i = 0; i < kTile<T>; ++i) odds[i] = shares[p + i] * scale;
      raise(odds, layout.pulses);
      Tile<T> own;
      load_columns(marginals + p, states, statistics.gates - first, own);
      for (Index i = 0; i < kTile<T>; ++i) {
        const V form = shares[p + i];
        shares[p + i] = own[i] / ((1 + odds[i]) * form);
        total += own[i];
        echoes += shares[p + i] * form;
      }
    }
    const Index half = states / 2;
    for (Index p = 0; p < half; ++p) {
      const V opposite = shares[half + p];
      shares[half + p] = shares[p] - opposite;
      shares[p] += opposite;
    }
    V by_form[kCount] = {};
    for (Index lag = 0; lag < layout.lags; ++lag) {
      // At lag zero the constant stands in both places, and counts once.
      const Index cosine = std::max<Index>(2 * lag - 1, 0);
      V sums[2][2] = {};
      for (Index p = 0; p < half; p += kAtOnce) {
        const T* harmonics = this->harmonics_at(p);
        const V* own = shares + lag % 2 * half + p;
        for (Index i = 0; i < kAtOnce; ++i) {
          sums[0][i % 2] += own[i] * harmonics[cosine * kRowPadding + i];
          sums[1][i % 2] += own[i] * harmonics[2 * lag * kRowPadding + i];
        }
      }
      for (int i = 0; i < kCount; ++i) {
        by_form[i] += (sums[0][0] + sums[0][1]) * term(i + 1, cosine);
        if (lag > 0) by_form[i] += (sums[1][0] + sums[1][1]) * term(i + 1, 2 * lag);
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
