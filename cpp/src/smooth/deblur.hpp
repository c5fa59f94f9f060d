// Takes the blur of a long pulse out of a smoothed line.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "samples/role.hpp"
#include "simd/vectors.hpp"
#include "support/buffer.hpp"
#include "support/cycles.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// Each gate reads the mean frequency under its pulse, which rounds off a vessel's profile. With
/// B that mean, adding B (f - B f) undoes it to second order, and leaves finer detail as it is.
template <class T>
class Deblur {
  using V = Vec<T>;

 public:
  Deblur(double oversampling, Index gates, int workers) {
    constexpr double kWidest = 32;
    // The power under a Gaussian pulse has this deviation, beyond the width of one gate.
    const double deviation = std::min(std::sqrt((square(oversampling) - 1) / (4 * kPi)), kWidest);
    for (Index lag = 1; static_cast<double>(lag) < 3 * deviation; ++lag)
      taps_.push_back(static_cast<T>(std::exp(-square(static_cast<double>(lag) / deviation) / 2)));
    room_ = padded(gates) + 2 * reach();
    for (int i = 0; i < workers && !is_idle(); ++i) rows_.emplace_back(2 * room_);
  }

  [[nodiscard]] bool is_idle() const { return taps_.empty(); }

  /// On the gates of one line that hold an echo.
  void apply(double* frequency, const Role* role, Index gates, int worker) {
    T* track = rows_[worker].data() + reach();
    T* detail = track + room_;
    std::fill_n(track - reach(), 2 * room_, static_cast<T>(kNaN));
    for (Index t = 0; t < gates; ++t) {
      if (role[t] >= Role::echo) track[t] = static_cast<T>(frequency[t]);
    }
    for (Index t = 0; t < gates; t += kLanes<T>)
      store(detail + t, load(track + t) - blurred(track + t, track + t));
    for (Index first = 0; first < gates; first += kLanes<T>) {
      const V change = blurred(detail + first, track + first);
      for (Index t = first; t < std::min(first + kLanes<T>, gates); ++t) {
        if (role[t] >= Role::echo) frequency[t] += change[t - first];
      }
    }
  }

 private:
  [[nodiscard]] Index reach() const { return static_cast<Index>(taps_.size()); }

  /// Gates without an echo, or beyond a cut in the track, are left out.
  [[nodiscard]] FREQTRACK_INLINE V blurred(const T* values, const T* track) const {
    V sum = load(values);
    V weight = splat(T(1));
    for (Index lag = 1; lag <= reach(); ++lag) {
      for (const Index offset : {-lag, lag}) {
        const auto linked = abs(load(track + offset) - load(track)) <= T(0.5);
        sum += linked ? taps_[lag - 1] * load(values + offset) : V{};
        weight += linked ? splat(taps_[lag - 1]) : V{};
      }
    }
    return sum / weight;
  }

  std::vector<T> taps_;  ///< From lag one.
  Index room_ = 0;
  std::vector<Buffer<T>> rows_;  ///< By worker.
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
