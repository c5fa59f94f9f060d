#include "flow/band_offset.hpp"

#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kUsualOffset = 0.075;      // That of a burst of four cycles.
constexpr double kGuessRatio = 1.3;         // A guess stays within this factor of that.
constexpr double kMostOffset = 0.2;         // That of a burst of one and a half.
constexpr double kLeastOversampling = 1.2;  // With less, a pulse lies within one gate.
constexpr double kHalfOverDeviation = 0.9;  // Where a half's centre lies in the band.
constexpr double kBias = 0.5;   // The notch and the noise move a reading by up to this share.
constexpr double kNotch = 0.1;  // This near the tissue's, a frequency is not known well enough.

}  // namespace

double guess_band_offset(double oversampling, std::optional<double> gates_per_wavelength) {
  if (gates_per_wavelength == 0 || oversampling < kLeastOversampling) return 0;
  if (!gates_per_wavelength) return kUsualOffset;
  // Under a Gaussian pulse, the band's deviation is sqrt(pi) / oversampling radians a gate.
  const double told =
      kHalfOverDeviation * std::abs(*gates_per_wavelength) / (4 * std::sqrt(kPi) * oversampling);
  return std::copysign(std::clamp(told, kUsualOffset / kGuessRatio, kUsualOffset * kGuessRatio),
                       *gates_per_wavelength);
}

bool BandReading::is_clear() const { return error < kUsualOffset / 3; }

bool BandReading::allows(double other) const {
  return std::abs(offset - other) <=
         3 * error + kBias * std::max(std::abs(other), kUsualOffset / 3);
}

BandReading read_band_offset(const CellLayout& layout, const FlowLevels& levels,
                             const std::vector<Steps>& steps) {
  std::array<Complex, kFlowStates> splits{};
  std::array<double, kFlowStates> squares{};
  for (Index line = 0, cell = 0; line < layout.cells.lines; ++line) {
    for (Index t = 0; t < layout.cells.gates; ++t, ++cell) {
      if (steps[cell] == kNoSteps || std::abs(steps[cell]) > kStillState) continue;
      const Complex split = levels.split(line, t);
      splits[steps[cell] + kStillState] += split;
      squares[steps[cell] + kStillState] += squared_modulus(split) / 2;
    }
  }
  double pull = 0;
  double curvature = 1e-9;
  double scatter = 1e-9;
  for (int s = 0; s < kFlowStates; ++s) {
    const double frequency = frequency_of(s);
    if (std::abs(wrapped(frequency)) < kNotch) continue;
    const double lever = 4 * kPi * frequency;
    pull += lever * std::abs(splits[s]) * std::arg(splits[s]);
    curvature += square(lever) * std::abs(splits[s]);
    scatter += square(lever) * squares[s];
  }
  return {std::clamp(pull / curvature, -kMostOffset, kMostOffset),
          std::sqrt(scatter / layout.weight()) / curvature};
}

}  // namespace freqtrack::detail
