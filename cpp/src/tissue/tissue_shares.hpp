// The scalar steps of the tissue's survey: its basis, the noise, and each component's share.
#pragma once

#include "support/pool.hpp"
#include "tissue/tissue.hpp"

namespace freqtrack::detail {

/// Means over a few independent samples of a line.
struct Stretch {
  using Powers = std::array<float, TissueShape::kMostComponents + 1>;

  Index gate = 0;
  float presence = 0;
  float frequency = 0;  ///< The tissue's.
  float remainder = 0;  ///< The power of a dimension outside the first two components.
  Powers power{};       ///< Laid out as the shares are.
  Powers mirrored{};
};

void start_from_cosines(TissueShape& shape);

float usual_remainder(const Scratch<Stretch>& stretches);

/// Makes the basis the sum of the lines' `pulls`, orthonormalized in order.
void follow_pulls(const Scratch<std::complex<float>>& pulls, TissueShape& shape);

/// Sets the rest of the tissue's shape. It uses the stretches up.
void find_shares(Scratch<Stretch>& stretches, Tissue& tissue);

}  // namespace freqtrack::detail
