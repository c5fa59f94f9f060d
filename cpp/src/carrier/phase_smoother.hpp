// Kalman's smoother for a carrier's phase, frequency and slope, each of which takes a random walk.
// Time is in steps, and phase in cycles.
#pragma once

#include <Eigen/Core>
#include <array>
#include <vector>

#include "freqtrack/iq_view.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

struct CarrierReading {
  double value = 0;
  double variance = kInfinity;  ///< From noise. It is infinite at a step that has no reading.
  double scatter = 0;           ///< Times `Dynamics::width` is added to that.
  bool joined = false;          ///< Its phase goes on from the step before.
  /// More variance, for an outlier: of jumps in the three states before it, and of the reading.
  std::array<double, 4> leeway{};
};

struct CarrierReadings {
  bool of_phase = false;  ///< Or else of frequency.
  double first_frequency = 0;
  std::vector<CarrierReading> steps;
};

/// Variances, a step.
struct Dynamics {
  double width = 0;  ///< Of the line: the phase's own walk, or the scatter of a frequency.
  double walk = 0;
  double bend = 0;     ///< The slope's walk.
  bool sloped = true;  ///< Or else the slope is zero.
};

struct CarrierState {
  Eigen::Vector3d mean;
  double frequency_variance = 0;
  double slope_variance = 0;
  double surprise = 0;  ///< The reading less its prediction from those before it.
  double surprise_variance = 0;
  /// The log-likelihood's slope and curvature in an impulse at each place of `leeway`.
  std::array<double, 4> pull{};
  std::array<double, 4> stiffness{};
};

/// Less a constant.
double negative_log_likelihood(const CarrierReadings& readings, const Dynamics& dynamics);

std::vector<CarrierState> smooth_carrier(const CarrierReadings& readings, const Dynamics& dynamics);

}  // namespace freqtrack::detail
