// A survey of the data for the background's fit: short runs of gates, each with its spectrum.
// The spectrum is Capon's, 1 / (z^H R^-1 z), which resolves a weak echo beside a strong one.
#pragma once

#include <Eigen/Core>
#include <array>
#include <vector>

#include "samples/gate_run.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

struct Tile {
  static constexpr Index kBins = 64;

  Index line = 0;
  double depth = 0;          ///< Of its middle.
  Eigen::MatrixXcd samples;  ///< (pulses, valid gates); of a long ensemble, the first pulses.

  // `analyse` sets the rest.
  std::array<double, kBins> spectrum{};  ///< From zero round the circle.
  double power = 0;
  double floor = 0;      ///< The white noise's power, a little low.
  double frequency = 0;  ///< From lag one.
  double loss = 0;       ///< 1 - |R1| / R0
  /// The frequencies of the peaks that stand well above the valleys on both sides.
  std::vector<double> peaks = {};

  [[nodiscard]] Complex lag_one() const { return std::polar(1 - loss, 2 * kPi * frequency); }

  /// Whether the floor is that of noise. A broad echo's spectrum has no flat part, and an echo that
  /// sweeps through the tile is more coherent in each gate than in their sum.
  [[nodiscard]] bool shows_noise() const;

  /// It passes over the floor within `notch` of zero, which a filter may have emptied.
  void analyse(double notch);
};

/// Of `order` consecutive pulses: the mean over gates, shifts, and both directions of time.
Eigen::MatrixXcd smoothed_covariance(const Eigen::MatrixXcd& samples, Index order);

/// A bounded number of tiles, spread evenly over the valid gates.
std::vector<Tile> draw_tiles(const IqView& iq, Index most_pulses);

}  // namespace freqtrack::detail
