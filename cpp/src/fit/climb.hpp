// Hill climbing on one positive parameter, in steps of a fixed ratio.
#pragma once

#include <utility>

namespace freqtrack::detail {

inline constexpr double kWorthwhile = 1;  // Nats.

struct LogRange {
  double factor;
  double low;
  double high;
};

/// Steps for as long as that gains. `least` is `measure()` as the value stands, before and after.
template <class Measure>
void climb(double& value, const LogRange& range, double& least, const Measure& measure) {
  const double start = value;
  for (const double factor : {range.factor, 1 / range.factor}) {
    while (value * factor >= range.low && value * factor <= range.high) {
      const double before = std::exchange(value, value * factor);
      const double reached = measure();
      if (!(reached < least - kWorthwhile)) {
        value = before;
        break;
      }
      least = reached;
    }
    if (value != start) return;
  }
}

}  // namespace freqtrack::detail
