// A scan's way: sheets -> each one's local wind -> patches -> their folds -> each gate's fold.
#pragma once

#include "dealias/sheet.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Some sweeps of a volume, which may have other gates than the rest.
struct ScanPart {
  Scan scan;
  DealiasBuffers out;
};

void dealias_parts(const std::vector<ScanPart>& parts, Team& team);

}  // namespace freqtrack::detail
