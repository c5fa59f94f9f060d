// A scan's way: sheets -> each one's local wind -> patches -> their folds -> each gate's fold.
#pragma once

#include "dealias/sheet.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

void dealias_scan(const Scan& given, const DealiasBuffers& out, Team& team);

}  // namespace freqtrack::detail
