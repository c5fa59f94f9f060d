// Sweeps of several PRFs. A radar that combines two errs by whole periods of the ray's own PRF
// (Holleman and Beekhuis, 2003), so the size of its outliers tells which ray has which.
#pragma once

#include <vector>

#include "dealias/sheet.hpp"

namespace freqtrack::detail {

/// One group for each Nyquist velocity of a sweep. Two that take turns, in a ratio of small whole
/// numbers, make one group, and its rays get their multiples.
std::vector<std::vector<Ray>> group_by_period(std::vector<Ray> rays);

/// Finds whether the radar has unfolded the sheet, and gives a ray the other PRF where the data
/// show that it has that one.
void check_dual_prf(const Scan& scan, Sheet& sheet);

}  // namespace freqtrack::detail
