// Quintic splines round the circle of frequencies. Coefficient i + 2 belongs to knot i, and the
// coefficients are repeated beyond both ends to make `knots + kRowPadding` of them.
#pragma once

#include <vector>

#include "echo/direction_weights.hpp"
#include "model/state_grid.hpp"
#include "simd/derivatives.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

inline constexpr Index kMostKnots = 48;
inline constexpr Index kTaps = 6;
/// Between its knots a form's spline is not good to less than this, and may even dip below zero.
inline constexpr double kLeastForm = 1e-4;

/// The circular filter that turns values at the knots into coefficients.
inline std::vector<double> spline_prefilter(Index knots) {
  std::vector<double> cosine(knots);
  for (Index k = 0; k < knots; ++k)
    cosine[k] = std::cos(2 * kPi * static_cast<double>(k) / static_cast<double>(knots));
  std::vector<double> filter(knots);
  for (Index k = 0; k < knots; ++k) {
    const double gain =
        60 / (33 + 26 * cosine[k] + cosine[2 * k % knots]) / static_cast<double>(knots);
    for (Index d = 0, turn = 0; d < knots; ++d, turn += turn + k < knots ? k : k - knots)
      filter[d] += cosine[turn] * gain;
  }
  return filter;
}

/// The weights of six coefficients, `x` of the way from the third to the fourth.
template <class V>
FREQTRACK_INLINE void spline_weights(V x, V (&weights)[kTaps]) {
  for (int side = 0; side < 2; ++side, x = 1 - x) {
    const V square = x * x;
    V* outer = &weights[side == 0 ? 5 : 0];
    const Index inward = side == 0 ? -1 : 1;
    outer[0] = square * square * x / 120;
    outer[inward] = (1 + 5 * x * (1 + x * (2 + x * (2 + x - square)))) / 120;
    outer[2 * inward] = (26 + 10 * x * (5 + x * (2 + x * (square - 2 * x - 2)))) / 120;
  }
}

template <class V>
struct KnotPlace {
  V whole;
  V fraction;
};

/// For frequencies within (-1, 1).
template <class V>
FREQTRACK_INLINE KnotPlace<V> knot_place(V frequency, Index knots) {
  using T = ScalarOf<V>;
  const auto count = static_cast<T>(knots);
  V place = (frequency < 0 ? frequency + 1 : frequency) * count;
  place = (place >= 0) & (place <= count) ? place : V{};
  const V whole = ((place - T(0.5)) + Format<T>::kRounder) - Format<T>::kRounder;
  return {whole, place - whole};
}

/// Each lane's spline, which is `stride` after the last one's, at a frequency of its own.
template <class X, class T>
FREQTRACK_INLINE X spline_at(const T* coefficients, Index stride, Index knots, Vec<T> frequency) {
  using V = Vec<T>;
  constexpr Index kW = kLanes<T>;
  const auto [whole, x] = knot_place(frequency, knots);
  std::int32_t knot[kW];
  store_converted(knot, whole);
  V c[round_up(kTaps, kTile<T>)];
  for (Index first = 0; first < kTaps; first += kTile<T>) {
    Tile<T> tile;
    fill_tile<T>(tile, [&](Index lane) {
      return load_as<TileRow<T>>(coefficients + lane * stride + knot[lane] + first);
    });
    transpose(tile);
    for (Index i = 0; i < kTile<T>; ++i) c[first + i] = tile[i];
  }
  const V a0 = (c[0] + c[4] + 26 * (c[1] + c[3]) + 66 * c[2]) * T(1.0 / 120);
  const V a1 = (c[4] - c[0] + 10 * (c[3] - c[1])) * T(1.0 / 24);
  const V a2 = (c[0] + c[4] + 2 * (c[1] + c[3]) - 6 * c[2]) * T(1.0 / 12);
  const V a3 = (c[4] - c[0] - 2 * (c[3] - c[1])) * T(1.0 / 12);
  const V a4 = (c[0] + c[4] - 4 * (c[1] + c[3]) + 6 * c[2]) * T(1.0 / 24);
  const V a5 = (c[5] - c[0] + 5 * (c[1] - c[4]) + 10 * (c[3] - c[2])) * T(1.0 / 120);
  X value;
  value.part[0] = a0 + x * (a1 + x * (a2 + x * (a3 + x * (a4 + x * a5))));
  if constexpr (std::is_same_v<X, Jet<V>>) {
    const auto rate = static_cast<T>(knots);
    value.part[1] = rate * (a1 + x * (2 * a2 + x * (3 * a3 + x * (4 * a4 + x * 5 * a5))));
    value.part[2] = rate * rate * (2 * a2 + x * (6 * a3 + x * (12 * a4 + x * 20 * a5)));
  }
  return value;
}

/// Shifted splines at all the states of a grid. Points a knot apart share their weights, so each
/// spline is sampled at those first. A grid of another spacing is then interpolated from them.
template <class T>
class SplineSampler {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;

 public:
  SplineSampler(Index knots, const StateGrid& grid) : knots_(knots), grid_(grid) {
    if (!is_usable() || grid.states == knots) return;
    const std::vector<double> filter = spline_prefilter(knots);
    matrix_.resize(knots * grid.states);
    for (Index p = 0; p < grid.states; ++p) {
      const Index whole = p * knots / grid.states;
      double weights[kTaps];
      spline_weights(
          static_cast<double>(p * knots % grid.states) / static_cast<double>(grid.states), weights);
      for (Index knot = 0; knot < knots; ++knot) {
        double sum = 0;
        for (Index i = 0; i < kTaps; ++i)
          sum += weights[i] * filter[(whole + i - 2 - knot + 2 * knots) % knots];
        matrix_[knot * grid.states + p] = static_cast<T>(sum);
      }
    }
  }

  [[nodiscard]] bool is_usable() const { return suits_forms(grid_); }

  /// Lane i of each state's form is the spline at `coefficients + i * stride`, moved up by
  /// shift[i].
  FREQTRACK_INLINE void sample(const T* coefficients, Index stride, V shift, V* forms) const {
    constexpr Index kT = kTile<T>;
    const auto [whole, fraction] = knot_place(static_cast<T>(grid_.origin) - shift, knots_);
    std::int32_t start[kW];
    store_converted(start, whole);
    // A tile's worth of coefficients follows any knot, so each row need only find its own start.
    V turned[kMostKnots + kRowPadding];
    for (Index p = 0; p < knots_; p += kT) {
      Tile<T> tile;
      fill_tile<T>(tile, [&](Index lane) {
        const Index knot = start[lane] + p;
        return load_as<TileRow<T>>(coefficients + lane * stride +
                                   (knot < knots_ ? knot : knot - knots_));
      });
      transpose(tile);
      for (Index i = 0; i < kT; ++i) turned[p + i] = tile[i];
    }
    for (Index i = 0; i < kTaps; ++i) turned[knots_ + i] = turned[i];
    V weights[kTaps];
    spline_weights(fraction, weights);
    for (Index p = 0; p < knots_; ++p) {
      V sum = weights[0] * turned[p];
      for (Index i = 1; i < kTaps; ++i) sum += weights[i] * turned[p + i];
      if (matrix_.empty()) {
        forms[p] = max(sum, splat(T(kLeastForm)));
      } else {
        turned[p] = sum;
      }
    }
    for (Index p = 0; p < grid_.states && !matrix_.empty(); p += kRowPadding) {
      V sums[kRowPadding] = {};
      for (Index knot = 0; knot < knots_; ++knot) {
        for (Index i = 0; i < kRowPadding; ++i)
          sums[i] += turned[knot] * matrix_[knot * grid_.states + p + i];
      }
      for (Index i = 0; i < kRowPadding; ++i) forms[p + i] = max(sums[i], splat(T(kLeastForm)));
    }
  }

 private:
  Index knots_;
  StateGrid grid_;
  std::vector<T> matrix_;  ///< (knot, state); empty if the two are spaced alike.
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
