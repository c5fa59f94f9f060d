// A gate holds few enough scatterers for its spectrum to be a little off its place, however many
// pulses there are. That error is white, and its variance is the scatter.
#pragma once

#include "model/state_grid.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

inline double most_scatter(const Echo& echo) {
  constexpr double kFewestScatterers = 8;
  return square(as_spread(echo).width) / kFewestScatterers;
}

/// At most, as a share of the variance of a gate's own estimate; zero where that is too little to
/// matter.
inline double relative_scatter(const Echo& echo, Index pulses) {
  constexpr double kNegligible = 0.5;
  const double share = most_scatter(echo) / square(peak_width(echo, pulses));
  return share > kNegligible ? share : 0;
}

}  // namespace freqtrack::detail
