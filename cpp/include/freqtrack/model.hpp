// A model is an echo law and a prior. Frequencies are in cycles per pulse.
#pragma once

#include <array>
#include <complex>
#include <optional>
#include <variant>
#include <vector>

namespace freqtrack {

inline constexpr int kMaxColourOrder = 8;
inline constexpr int kMaxGainKnots = 16;

/// What a gate holds besides the echo and white noise. A fit learns it; each part may be absent.
struct Background {
  std::complex<double> offset = 0;  ///< The receiver's constant, which is subtracted.
  int wall_filter = -1;  ///< Degree of the polynomial that an earlier filter removed; -1 for none.
  /// Typical power of tissue or ground over the noise; 0 for none. Each gate's own is measured.
  double clutter_power = 0;
  double clutter_frequency = 0;
  /// How far a gate's own clutter may be from that frequency. Zero marks ground. More marks tissue,
  /// which a field measures anew in each frame; with no power, a filter has removed it.
  double clutter_motion = 0;
  double clutter_width = 0;  ///< Standard deviation of its spectrum.
  double clutter_skirt = 0;  ///< The share of its power that is spread more widely.
  /// Reflection coefficients of the filter that noise and echo have passed; empty for white noise.
  std::vector<std::complex<double>> noise_colour = {};
  /// Noise power in dB over `noise_power`, at evenly spaced gates from 0 to `last_gate`.
  std::vector<double> noise_gain = {};
  double last_gate = 0;
};

/// One pure tone a gate, of Gaussian amplitude, in white noise: the paper's law.
struct Cisoid {
  double signal_power = 1;  ///< r_a
  double noise_power = 1;   ///< r_b
  std::optional<Background> background = std::nullopt;
};

/// An echo with a Gaussian spectrum, judged by the direction of each gate's samples.
struct Spread {
  double snr = 10;          ///< Signal-to-noise ratio of the strongest gates, linear.
  double width = 0.05;      ///< Standard deviation of the spectrum.
  double noise_power = 0;   ///< Gates near this power count for less; 0 gives every gate `snr`.
  double oversampling = 1;  ///< Gates to one independent sample.
  double line_oversampling = 1;  ///< Lines to one independent sample; fields only.
  std::optional<Background> background = std::nullopt;
  bool local_width = false;  ///< It is tracked as a narrow and a broad regime.
  /// It is a pure tone in even noise, and is judged as a cisoid of `snr` times `noise_power`.
  bool tone = false;
  /// A weaker echo shares the gates. `track` and `track_field` take it out first; a plan does not.
  bool second_echo = false;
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

/// One of the two kinds of data that a model may tell apart. The rest of its echo is the model's.
struct Regime {
  double snr = 10;
  double width = 0.05;
  Prior prior = Walk{};
};

struct Model {
  Echo echo = Spread{};
  Prior prior = Walk{};                        ///< Along gates.
  std::optional<Prior> across = std::nullopt;  ///< Across the lines of a field; unset is `prior`.
  /// A calm and a lively regime of a spread echo. Tracking takes the better one at each gate.
  std::optional<std::array<Regime, 2>> regimes = std::nullopt;
  /// The model is only a guide. A field's smoothing is then fitted to each frame, and `std` allows
  /// for detail that the prior cannot show.
  bool adaptive = false;
};

}  // namespace freqtrack
