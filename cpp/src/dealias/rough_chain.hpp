// The chain over a sheet, as in chain/field_chain.hpp, but only through its rough cells and those
// beside them. In a calm cell each gate's own velocity already shows the way round.
#pragma once

#include "dealias/velocity_law.hpp"

namespace freqtrack::detail {

/// Sets the posterior mean and its variance, in the sheet's cycles, at the gates of rough cells.
void follow_rough_cells(const Sheet& sheet, const VelocityLaw& law, double* mean, float* variance,
                        Team& team);

}  // namespace freqtrack::detail
