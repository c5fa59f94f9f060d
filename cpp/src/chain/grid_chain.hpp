// What the chains share: the product of their normalizers, and the summary of a marginal.
#pragma once

#include "chain/steps.hpp"
#include "simd/elementary.hpp"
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

template <class T>
class GridChain : public Chain<T> {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;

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

  void summarize(const T* weights, const T* cavity, Index gates, double* mean,
                 T* concentration) const override {
    const FlushDenormals flush;
    const Index stride = grid_.stride();
    for (Index first = 0; first < gates; first += kW) {
      V total[kW] = {};
      V cosine[kW] = {};
      V sine[kW] = {};
      for (Index lane = 0; lane < kW; ++lane) {
        const Index row = std::min(first + lane, gates - 1) * stride;
        for (Index p = 0; p < stride; p += kW) {
          const V marginal = load(weights + row + p) * load(cavity + row + p);
          total[lane] += marginal;
          cosine[lane] += marginal * load(cosine_.data() + p);
          sine[lane] += marginal * load(sine_.data() + p);
        }
      }
      const V scale = 1 / across_each<Add>(total);
      const V x = across_each<Add>(cosine) * scale;
      const V y = across_each<Add>(sine) * scale;
      const V cycles = angle(x, y);
      for (Index lane = 0; lane < kW; ++lane) mean[first + lane] = cycles[lane];
      store(concentration + first, min(sqrt(x * x + y * y), splat(T(1))));
    }
  }

  void predict(const T* weights, const T* log_scale, const T* cavity, Index gates,
               float* log_ratio) const override {
    const FlushDenormals flush;
    const Index stride = grid_.stride();
    for (Index first = 0; first < gates; first += kW) {
      V total[kW] = {};
      V weighed[kW] = {};
      for (Index p = 0; p < stride; p += kW) {
        const auto is_state = lane_numbers<T>() < static_cast<T>(grid_.states - p);
        for (Index lane = 0; lane < kW; ++lane) {
          const Index place = std::min(first + lane, gates - 1) * stride + p;
          const V own = is_state ? load(cavity + place) : V{};
          total[lane] += own;
          weighed[lane] += own * load(weights + place);
        }
      }
      const V mean = across_each<Add>(weighed) / across_each<Add>(total);
      const V ratio =
          log(max(mean, splat(std::numeric_limits<T>::min()))) + load(log_scale + first);
      const V bounded = min(max(ratio, splat(T(-1e30))), splat(T(1e30)));
      for (Index lane = 0; lane < kW; ++lane)
        log_ratio[first + lane] = static_cast<float>(bounded[lane]);
    }
  }

 protected:
  [[nodiscard]] const StateGrid& grid() const { return grid_; }

 private:
  StateGrid grid_;
  Buffer<T> cosine_;
  Buffer<T> sine_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
