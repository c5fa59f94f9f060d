// The dynamics of greatest likelihood, with leeway for the few jumps and outliers that they miss.
#pragma once

#include <vector>

#include "carrier/phase_smoother.hpp"
#include "freqtrack/fit.hpp"

namespace freqtrack::detail {

Dynamics fit_dynamics(CarrierReadings readings, PriorKind kind);

std::vector<CarrierState> smooth_robustly(CarrierReadings readings, const Dynamics& dynamics);

}  // namespace freqtrack::detail
