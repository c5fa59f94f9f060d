#include "scan/vessel_labels.hpp"

#include <algorithm>
#include <map>

namespace freqtrack::detail {

VesselLabels::VesselLabels(const FlowView& flow)
    : flow_(flow), shape_{flow.lines, flow.gates}, owner_(shape_.size(), -1) {
  std::vector<bool> usual(shape_.size());
  for (Index gate = 0; gate < shape_.size(); ++gate) {
    Index frames = 0;
    for (Index frame = 0; frame < flow.frames; ++frame)
      frames += holds_flow(flow, frame * shape_.size() + gate) ? 1 : 0;
    usual[gate] = 2 * frames > flow.frames;
  }
  for (const Gates& area : areas_of(usual)) claim(area);
}

std::vector<VesselLabels::Gates> VesselLabels::in_frame(Index frame) {
  std::vector<bool> open(shape_.size());
  for (Index gate = 0; gate < shape_.size(); ++gate)
    open[gate] = holds_flow(flow_, frame * shape_.size() + gate);
  std::vector<Gates> vessels;
  for (const Gates& area : areas_of(open)) {
    const Index vessel = claim(area);
    vessels.resize(vessels_);
    vessels[vessel].insert(vessels[vessel].end(), area.begin(), area.end());
  }
  return vessels;
}

std::vector<VesselLabels::Gates> VesselLabels::areas_of(std::vector<bool>& open) const {
  std::vector<Gates> areas;
  for (Index seed = 0; seed < shape_.size(); ++seed) {
    if (!open[seed]) continue;
    Gates& area = areas.emplace_back(1, seed);
    open[seed] = false;
    for (std::size_t next = 0; next < area.size(); ++next) {
      shape_.for_each_neighbour(area[next], [&](Index other, bool /*across*/) {
        if (open[other]) area.push_back(other);
        open[other] = false;
      });
    }
  }
  return areas;
}

Index VesselLabels::claim(const Gates& area) {
  std::map<Index, Index> overlaps;
  for (const Index gate : area) {
    if (owner_[gate] >= 0) ++overlaps[owner_[gate]];
  }
  const auto most = std::max_element(overlaps.begin(), overlaps.end(),
                                     [](auto a, auto b) { return a.second < b.second; });
  const Index vessel = overlaps.empty() ? vessels_++ : most->first;
  for (const Index gate : area) {
    if (owner_[gate] < 0) owner_[gate] = vessel;
  }
  return vessel;
}

}  // namespace freqtrack::detail
