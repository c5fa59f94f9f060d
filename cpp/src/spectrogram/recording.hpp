// A long signal of any type, read in parts as single-precision I/Q.
#pragma once

#include <complex>
#include <functional>

#include "freqtrack/signal.hpp"

namespace freqtrack::detail {

/// Told, on the calling thread, what share of a pass with blocks of this length is done.
using Progress = std::function<void(Index length, double share)>;

class Recording {
 public:
  explicit Recording(const SignalView& view, Progress progress = {});

  [[nodiscard]] const SignalView& samples() const { return view_; }
  [[nodiscard]] Index size() const { return view_.samples; }
  [[nodiscard]] bool is_real() const { return view_.type >= SignalType::float32; }

  /// The caller's unit of power, in that of `read`, which is scaled to stay within a float's range.
  [[nodiscard]] double power_scale() const { return scale_ * scale_; }

  /// A sample that is invalid or not finite becomes zero. Returns how many are not zero.
  Index read(Index first, Index count, std::complex<float>* out) const;

  /// No sample of the block is marked invalid, and it holds something.
  [[nodiscard]] bool is_usable(Index first, Index count) const;

  void report(Index length, double share) const {
    if (progress_) progress_(length, share);
  }

 private:
  [[nodiscard]] const std::byte* address(Index sample) const {
    return static_cast<const std::byte*>(view_.data) + sample * view_.stride;
  }

  SignalView view_;
  Progress progress_;
  double scale_ = 1;
};

}  // namespace freqtrack::detail
