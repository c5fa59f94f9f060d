// Which peak belongs to which echo, by multiple-hypothesis tracking (Reid, 1979). Each echo is a
// Kalman filter on frequency and slope, with a running power. A beam of assignments is kept, so
// that two echoes that merge in a crossing are told apart by how they leave it.
#pragma once

#include "components/mixture.hpp"

namespace freqtrack::detail {

struct AssociationScale {
  double resolution;   ///< Echoes nearer than this in frequency merge.
  double least_power;  ///< A weaker one is absent.
};

/// `line` is (gates, count). Each gate's components are reordered so that each place holds one
/// echo, and carried through crossings.
void associate_along(Component* line, Index gates, int count, const AssociationScale& scale);

/// Reorders a whole line so that it is most like the `earlier` ones, which lie just before it.
void match_line(Component* line, Index earlier, Index gates, int count,
                const AssociationScale& scale);

}  // namespace freqtrack::detail
