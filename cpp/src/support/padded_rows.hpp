#pragma once

#include <algorithm>

#include "support/buffer.hpp"

namespace freqtrack::detail {

/// Some rows of floats for each line. They start as zeros, and a padded row has a vector's worth of
/// zeros on each side, so a kernel may read beyond its ends. A complex number takes two rows.
class PaddedRows {
 public:
  PaddedRows(Index lines, Index gates, Index count)
      : count_(count), stride_(padded(gates) + kPadding), values_(kPadding + lines * pitch()) {
    std::fill_n(values_.data(), kPadding + lines * pitch(), 0.0F);
  }

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index stride() const { return stride_; }
  float* row(Index line, Index i = 0) { return &values_[kPadding + line * pitch() + i * stride_]; }
  [[nodiscard]] const float* row(Index line, Index i = 0) const {
    return &values_[kPadding + line * pitch() + i * stride_];
  }

 private:
  [[nodiscard]] Index pitch() const { return count_ * stride_; }

  Index count_;
  Index stride_;
  Buffer<float> values_;
};

}  // namespace freqtrack::detail
