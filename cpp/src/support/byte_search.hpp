#pragma once

#include <cstring>

#include "freqtrack/iq_view.hpp"

namespace freqtrack::detail {

/// Where `value` first stands from `begin` on, or `end`. The C library searches a vector at a time.
template <class Byte>
Index find_byte(const Byte* bytes, Index begin, Index end, Byte value) {
  static_assert(sizeof(Byte) == 1);
  const void* found = std::memchr(bytes + begin, static_cast<int>(value), end - begin);
  return found != nullptr ? static_cast<const Byte*>(found) - bytes : end;
}

}  // namespace freqtrack::detail
