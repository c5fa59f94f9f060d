#pragma once

#include <Eigen/Core>
#include <type_traits>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// Memory as an Eigen array.
template <class T>
auto array(T* data, Index size) {
  using Array = Eigen::Array<std::remove_const_t<T>, Eigen::Dynamic, 1>;
  return Eigen::Map<std::conditional_t<std::is_const_v<T>, const Array, Array>>(data, size);
}

}  // namespace freqtrack::detail
