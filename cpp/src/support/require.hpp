// Throwing `InvalidArgument`. Nothing is allocated unless it is thrown.
#pragma once

#include <cmath>
#include <sstream>

#include "freqtrack/error.hpp"

namespace freqtrack::detail {

inline void require(bool condition, const char* message) {
  if (!condition) throw InvalidArgument(message);
}

template <class... Parts>
// NOLINTNEXTLINE(performance-unnecessary-value-param): by value, literals of all lengths are alike.
[[noreturn]] void refuse(Parts... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw InvalidArgument(message.str());
}

inline void check_positive(const char* name, double value) {
  if (!(std::isnormal(value) && value > 0)) {
    refuse(name, " is ", value, "; give a positive, finite number");
  }
}

inline void check_range(const char* name, double value, double low, double high) {
  if (!(value >= low && value <= high)) {
    refuse(name, " is ", value, "; give a number from ", low, " to ", high);
  }
}

}  // namespace freqtrack::detail
