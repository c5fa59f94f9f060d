// For the bindings: a volume whose sweeps each lie in arrays of their own.
#pragma once

#include "dealias/dealiaser.hpp"

namespace freqtrack::detail {

/// As `dealias`. An error counts the rays through all the parts.
void dealias_together(const std::vector<ScanPart>& parts, const DealiasOptions& options);

}  // namespace freqtrack::detail
