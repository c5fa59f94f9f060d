// Tissue is what is strong, narrow and widespread. It is measured in each frame, so no model of it
// can go stale. Once a cell is turned back along its tissue's path, its background is
//   B = I + c sum_i share_i u_i u_i^H + h d d^H
// in units of the noise. The u_i are the frame's principal components, c is the cell's tissue
// power, and h that of still reverberation, which the turn has made the vector d.
#pragma once

#include <complex>
#include <vector>

#include "simd/instruction_set.hpp"
#include "tissue/cell_samples.hpp"

namespace freqtrack::detail {

/// What the frame's cells have in common.
struct TissueShape {
  static constexpr Index kMostComponents = 16;
  static constexpr Index kSpeeds = 4;
  using Shares = std::array<float, kSpeeds>;

  explicit TissueShape(const CellLayout& layout)
      : pulses(layout.pulses),
        count(std::min(pulses, kMostComponents)),
        basis(count * pulses),
        noise(1, layout.cells.gates, 1) {}

  [[nodiscard]] const std::complex<float>* component(Index i) const { return &basis[i * pulses]; }

  Index pulses;
  Index count;
  std::vector<std::complex<float>> basis;  ///< (components, pulses), orthonormal.
  /// Faster tissue has a wider spectrum, so the shares are known at several speeds, which rise.
  std::array<float, kSpeeds> speeds{};
  /// By component. The one after the last is for all that they leave.
  std::array<Shares, kMostComponents + 1> shares{};
  std::array<bool, kMostComponents + 1> removed{};  ///< By an earlier filter, noise and all.
  CellRows noise;                                   ///< Its power, by gate.
};

struct Tissue {
  enum Power : std::uint8_t { moving, still, coverage, kPowers };

  Tissue(const CellLayout& layout, bool filtered)
      : layout(layout),
        filtered(filtered),
        shape(layout),
        path(layout, 2 * layout.pulses),
        frequency(layout, 1),
        power(layout, kPowers),
        scratch(layout, kPowers) {}

  CellLayout layout;
  bool filtered;  ///< An earlier filter has left only a residue, which has no path.
  TissueShape shape;
  CellRows path;       ///< (pulses), of unit modulus.
  CellRows frequency;  ///< The path's mean.
  CellRows power;      ///< c and h, and the sum of the weights that they are means under.
  CellRows scratch;
};

/// The samples once the background is suppressed.
struct Residue {
  static constexpr Index kMostLags = 6;
  static constexpr float kEcho = 4;  ///< The power of the echo whose visibility counts.
  enum Level : std::uint8_t { energy, dimensions, kLevels };

  Residue(const CellLayout& layout, int workers)
      : lags(std::min(layout.pulses - 1, kMostLags)),
        waves(layout, 2 * layout.pulses),
        visible(layout, 2 * lags),
        level(layout, kLevels),
        scratch(workers, kPadding, 4 * layout.pulses) {}

  Index lags;
  CellRows waves;
  /// From lag one: the expected lag products of the background alone. They give the notch's shape.
  CellRows visible;
  CellRows level;  ///< The waves' energy, and what the background alone would give.
  CellRows scratch;
};

// The three steps, in their order.

/// Finds the path, and turns the samples back along it.
FREQTRACK_DECLARE_KERNEL(void follow_tissue(CellSamples& samples, Tissue& tissue, Team& team))

/// Finds the shape.
FREQTRACK_DECLARE_KERNEL(void survey_tissue(const CellSamples& samples, Tissue& tissue, Team& team))

/// Takes the samples to units of the noise, finds the powers, and suppresses the background.
FREQTRACK_DECLARE_KERNEL(void suppress_tissue(CellSamples& samples, Tissue& tissue,
                                              Residue& residue, Team& team))

}  // namespace freqtrack::detail
