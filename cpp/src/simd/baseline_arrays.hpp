// Elementary functions of padded arrays, for code outside the kernels. Eigen's own take twice as
// long, since they also mind infinities and denormals.
#pragma once

#include "simd/elementary.hpp"

namespace freqtrack::detail {

/// In place, for values that are not far above zero.
template <class T>
void exp_each(T* values, Index count) {
  for (Index i = 0; i < count; i += baseline::kLanes<T>)
    baseline::store(values + i, baseline::exp(baseline::load(values + i)));
}

/// In place, for positive values.
template <class T>
void log_each(T* values, Index count) {
  for (Index i = 0; i < count; i += baseline::kLanes<T>)
    baseline::store(values + i, baseline::log(baseline::load(values + i)));
}

}  // namespace freqtrack::detail
