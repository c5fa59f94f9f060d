// What the chains share: the product of their normalizers, and the summary of a marginal.
#pragma once

#include "chain/steps.hpp"
#include "simd/elementary.hpp"
#include "simd/tiles.hpp"
#include "support/flush_denormals.hpp"
#include "support/team.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// The logarithm of a long product, with one call of log for many factors.
class LogProduct {
 public:
  FREQTRACK_INLINE void multiply(double factor) {
    product_ *= factor;
    if (product_ < 1e-20) logarithm_ += std::log(std::exchange(product_, 1.0));
  }
  [[nodiscard]] double value() const { return logarithm_ + std::log(product_); }

 private:
  double product_ = 1;
  double logarithm_ = 0;
};

/// A `Stride` that is known makes the rows' addresses constants, and means that they have no
/// padding. 0 leaves it to the grid.
template <class T, Index Stride = 0>
class GridChain : public Chain<T> {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kT = kTile<T>;

 public:
  explicit GridChain(const StateGrid& grid)
      : grid_(grid), cosine_(grid.stride()), sine_(grid.stride()) {
    for (Index p = 0; p < grid.stride(); p += kW) {
      double frequency[kW];
      for (Index lane = 0; lane < kW; ++lane) frequency[lane] = grid.frequency(p + lane);
      const Phasor<V> turn = phasor_at<T>(frequency);
      store(cosine_.data() + p, turn.cosine);
      store(sine_.data() + p, turn.sine);
    }
  }

  void summarize(const T* weights, const T* cavity, Index gates, double* mean, T* concentration,
                 Predictions<T> predictions) const override {
    const FlushDenormals flush;
    const Index stride = this->stride();
    for (Index first = 0; first < gates; first += kW) {
      V sums[2][3] = {};
      Tile<T> totals = {};
      for (Index p = 0; p < stride; p += kT) {
        Tile<T> marginals;
        load_tile(cavity + first * stride + p, stride, gates - first, marginals);
        clear_padding(p, marginals);
        for (Index i = 0; i < kT; ++i) totals[i] += marginals[i];
        multiply_tile(weights + first * stride + p, gates - first, marginals);
        transpose(marginals);
        for (Index i = 0; i < kT; ++i) {
          sums[i % 2][0] += marginals[i];
          sums[i % 2][1] += marginals[i] * cosine_[p + i];
          sums[i % 2][2] += marginals[i] * sine_[p + i];
        }
      }
      const V mass = sums[0][0] + sums[1][0];
      if (predictions.log_ratio != nullptr) store_prediction(mass, totals, first, predictions);
      const V scale = 1 / mass;
      const V x = (sums[0][1] + sums[1][1]) * scale;
      const V y = (sums[0][2] + sums[1][2]) * scale;
      store_converted(mean + first, angle(x, y));
      store(concentration + first, min(sqrt(x * x + y * y), splat(T(1))));
    }
  }

  void predict(const T* weights, const T* cavity, const T* second_cavity, Index gates,
               Predictions<T> predictions) const override {
    const FlushDenormals flush;
    const Index stride = this->stride();
    for (Index first = 0; first < gates; first += kW) {
      Tile<T> totals = {};
      Tile<T> masses = {};
      for (Index p = 0; p < stride; p += kT) {
        Tile<T> own;
        load_tile(cavity + first * stride + p, stride, gates - first, own);
        if (second_cavity != nullptr) {
          multiply_tile(second_cavity + first * stride + p, gates - first, own);
          for (V& product : own) product = bounded(product + kWeightFloor<T>);
        }
        clear_padding(p, own);
        for (Index i = 0; i < kT; ++i) totals[i] += own[i];
        multiply_tile(weights + first * stride + p, gates - first, own);
        for (Index i = 0; i < kT; ++i) masses[i] += own[i];
      }
      store_prediction(across_each<Add>(masses), totals, first, predictions);
    }
  }

  void multiply(const T* table, const T* factors, Index gates, T* out) const override {
    const FlushDenormals flush;
    const Index stride = this->stride();
    for (Index first = 0; first < gates; first += kW) {
      Tile<T> scales;
      Tile<T> product;
      for (V& top : scales) top = splat(kWeightFloor<T>);
      for (Index p = 0; p < stride; p += kT) {
        load_tile(table + first * stride + p, stride, gates - first, product);
        multiply_tile(factors + first * stride + p, gates - first, product);
        for (Index i = 0; i < kT; ++i) {
          product[i] = bounded(product[i]);
          scales[i] = max(scales[i], product[i]);
        }
        store_tile(product, stride, gates - first, out + first * stride + p);
      }
      spread_over_rows<T>(1 / across_each<Max>(scales), scales);
      for (Index p = 0; p < stride; p += kT) {
        load_tile(out + first * stride + p, stride, gates - first, product);
        for (Index i = 0; i < kT; ++i)
          product[i] = max(product[i] * scales[i], splat(kWeightFloor<T>));
        clear_padding(p, product);
        store_tile(product, stride, gates - first, out + first * stride + p);
      }
    }
  }

 protected:
  [[nodiscard]] const StateGrid& grid() const { return grid_; }
  [[nodiscard]] FREQTRACK_INLINE Index stride() const {
    return Stride > 0 ? Stride : grid_.stride();
  }

 private:
  FREQTRACK_INLINE void multiply_tile(const T* first, Index rows, Tile<T>& product) const {
    Tile<T> factors;
    load_tile(first, stride(), rows, factors);
    for (Index i = 0; i < kT; ++i) product[i] *= factors[i];
  }

  /// A cavity may reach the inverse of the floor, so a product of two, or its sum, could overflow.
  static FREQTRACK_INLINE V bounded(V product) {
    return min(product, splat(T(1e-3) / kWeightFloor<T>));
  }

  /// `totals` are the cavities' rows, summed as far as one tile.
  static FREQTRACK_INLINE void store_prediction(V mass, Tile<T>& totals, Index first,
                                                Predictions<T> predictions) {
    const V mean = max(mass / across_each<Add>(totals), splat(std::numeric_limits<T>::min()));
    const V ratio = log(mean) + load(predictions.log_scale + first);
    store_converted(predictions.log_ratio + first,
                    min(max(ratio, splat(T(-1e30))), splat(T(1e30))));
  }

  /// Of a tile that starts at state p.
  FREQTRACK_INLINE void clear_padding(Index p, Tile<T>& tile) const {
    if (Stride > 0 || p + kT <= grid_.states) return;
    const V lane = lane_numbers<T>();
    const V column = lane < T(kT) ? lane : lane - T(kT);
    for (V& own : tile) own = column < static_cast<T>(grid_.states - p) ? own : V{};
  }

  StateGrid grid_;
  Buffer<T> cosine_;
  Buffer<T> sine_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
