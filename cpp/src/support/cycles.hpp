// Arithmetic on frequencies, which the data give only modulo one cycle.
#pragma once

#include <cmath>
#include <limits>

namespace freqtrack::detail {

inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The variance of a frequency that could be anywhere in its fold.
inline constexpr double kUniformVariance = 1.0 / 12;

constexpr double square(double x) { return x * x; }

/// The whole number k with x - k in (-0.5, 0.5].
inline double fold_of(double x) { return std::ceil(x - 0.5); }

inline double wrapped(double x) { return x - fold_of(x); }

/// Cheaper than `fold_of`, but a half may go either way.
constexpr double nearest_whole(double x) {
  constexpr double kRounder = 0x1.8p52;  // A sum this large has no fraction.
  return (x + kRounder) - kRounder;
}

/// The shorter way round.
constexpr double short_step(double step) { return step - nearest_whole(step); }

/// A wrapped Gaussian's variance is this times the logarithm of its mean resultant length.
inline constexpr double kVarianceByLogConcentration = -0.5 / square(kPi);

inline double variance_of_concentration(double concentration) {
  return kVarianceByLogConcentration * std::log(concentration);
}

inline double concentration_of(double deviation) { return std::exp(-2 * square(kPi * deviation)); }

}  // namespace freqtrack::detail
