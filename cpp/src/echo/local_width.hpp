// Each gate's spectral width, as one of a few multiples of the model's.
//
// R0^2 - |R1|^2 measures the coherence that a gate loses at lag one, whatever its frequency. The
// other gates around give that loss, the noise's part is taken off, and what is left is drawn
// toward the model's own as far as it is uncertain.
#pragma once

#include <array>
#include <cstdint>

#include "background/gate_cleaner.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

inline constexpr std::array<double, 5> kWidthFactors{0.7, 1, 1.45, 2.1, 3};

/// The widths that a law needs tables for.
std::vector<double> widths_of(const Spread& echo, Index pulses);

/// Immutable.
class WidthMeter {
 public:
  /// Energies, in units of the noise.
  struct Loss {
    double measured;
    double from_noise;
    double echo;
    double gates;
  };

  WidthMeter(const Spread& echo, Index pulses, int degree);

  /// From a run that has its clutter. Both arrays have an element for each gate.
  void measure(const GateRun& run, std::uint8_t* choice, Loss* scratch) const;

 private:
  GateCleaner cleaner_;
  double noise_power_;
  double coherent_share_;
  Index reach_;
  double samples_a_gate_;
  std::array<double, kWidthFactors.size()> expected_{};  ///< The echo's loss at each width.
};

}  // namespace freqtrack::detail
