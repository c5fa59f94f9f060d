// The cost of each unfolded frequency, which does not repeat from fold to fold.
//
// The residue is split along the gates into the two halves of the pulse's band. A half whose centre
// is off the carrier by a share d sees the flow at nu (1 + d). For a half x with n dimensions, an
// echo of spectrum 1 / (1 - bump(f - nu)) has the log-likelihood ratio
//   -n log(1 - x^H bump x / x^H x) + trace(visibility log(1 - bump))
// whose second term keeps the tissue's notch from pushing the echo away. The two halves add, and
// the best of a few bumps counts.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "chain/flow_chain.hpp"
#include "flow/flow_levels.hpp"

namespace freqtrack::detail {

/// A Gaussian, in cycles per pulse.
struct Bump {
  double width;
  double height;

  /// In nats. The band and the way through the beam widen a spectrum in proportion to its speed. So
  /// where there is a band, a fast echo is seldom narrow, and a slow one seldom broad.
  [[nodiscard]] double handicap(double frequency, double band_offset) const {
    constexpr double kBroad = 0.2;
    constexpr double kSlow = 0.6;
    constexpr double kClearOffset = 0.06;
    const double speed = std::abs(frequency);
    const double too_narrow = std::max(speed * std::abs(band_offset) / width - 1, 0.0);
    const double too_broad = width > kBroad ? std::max(1 - speed / kSlow, 0.0) : 0;
    return too_narrow + too_broad * std::min(std::abs(band_offset) / kClearOffset, 1.0);
  }
};

/// A weak and narrow echo, a usual one, and that of a jet or a shear layer.
inline constexpr std::array<Bump, 3> kBumps{{{0.05, 0.55}, {0.1, 0.9}, {0.25, 0.88}}};

struct FlowEvidence {
  const CellSamples& samples;
  const Tissue& tissue;
  Residue& residue;
  const FlowLevels& levels;
};

/// Frequencies are relative to the tissue's.
FREQTRACK_DECLARE_KERNEL(void weigh_states(const FlowEvidence& evidence, double band_offset,
                                           CostVolume& costs, Team& team))

}  // namespace freqtrack::detail
