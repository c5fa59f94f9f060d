// A model is an echo law and a prior. Frequencies are in cycles per pulse.
#pragma once

#include <optional>
#include <variant>

namespace freqtrack {

/// One pure tone a gate, of Gaussian amplitude, in white noise: the paper's law.
struct Cisoid {
  double signal_power = 1;  ///< r_a
  double noise_power = 1;   ///< r_b
};

/// An echo with a Gaussian spectrum, judged by the direction of each gate's samples.
struct Spread {
  double snr = 10;          ///< Signal-to-noise ratio of the strongest gates, linear.
  double width = 0.05;      ///< Standard deviation of the spectrum.
  double noise_power = 0;   ///< Gates near this power count for less; 0 gives every gate `snr`.
  double oversampling = 1;  ///< Gates to one independent sample.
  double line_oversampling = 1;  ///< Lines to one independent sample; fields only.
};

/// The frequency takes a random walk from gate to gate.
struct Walk {
  double variance = 1e-3;  ///< r_nu, the squared scale of a step.
  double tail = 0;         ///< 0 for Gaussian steps, else Student's t with 1 / tail degrees; <= 1.
};

/// The slope takes the random walk.
struct Smooth {
  double variance = 1e-5;  ///< Of the change in slope from gate to gate.
  double jitter = 0;       ///< The variance of Gaussian steps on top of the slope.
};

using Echo = std::variant<Cisoid, Spread>;
using Prior = std::variant<Walk, Smooth>;

struct Model {
  Echo echo = Spread{};
  Prior prior = Walk{};                        ///< Along gates.
  std::optional<Prior> across = std::nullopt;  ///< Across the lines of a field; unset is `prior`.
};

}  // namespace freqtrack
