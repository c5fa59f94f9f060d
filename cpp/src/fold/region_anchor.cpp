#include "fold/region_anchor.hpp"

#include <algorithm>
#include <numeric>

#include "support/pool.hpp"

namespace freqtrack::detail {
namespace {

/// Of the region's gates with an echo, the one that is surest and nearest to the middle.
Index central_gate(const Frame& frame, const std::int32_t* members, Index count) {
  const Index gates = frame.shape.gates;
  const auto place = [&](Index i) {
    const Index line = members[i] / gates;
    return std::complex<double>(static_cast<double>(line), static_cast<double>(members[i] % gates));
  };
  std::complex<double> middle = 0;
  for (Index i = 0; i < count; ++i) middle += place(i) / static_cast<double>(count);
  Index best = members[0];
  double least = kInfinity;
  for (Index i = 0; i < count; ++i) {
    const double doubt = (100 + std::norm(place(i) - middle)) * (frame.variance[members[i]] + 1e-3);
    if (frame.role[members[i]] < Role::echo || doubt >= least) continue;
    least = doubt;
    best = members[i];
  }
  return best;
}

}  // namespace

Anchor frame_anchor(const Anchor& given, const Echo& echo, const Frame& frame,
                    Scratch<double>& room) {
  const Index size = frame.shape.size();
  Anchor anchor = settled(given, echo, Anchor::Kind::center, frame.index * size);
  if (anchor.kind != Anchor::Kind::reference) return anchor;
  room.assign(anchor.reference, anchor.reference + size);
  anchor.reference = room.data();
  return anchor;
}

Scratch<Index> anchor_regions(const Regions& regions, const Anchor& anchor, const Frame& frame) {
  Scratch<Index> anchored;
  if (regions.count() == 0) return anchored;
  Scratch<Index> begin(regions.count() + 1);
  for (Index gate = 0; gate < frame.shape.size(); ++gate) ++begin[regions.of(gate) + 1];
  std::partial_sum(begin.begin(), begin.end(), begin.begin());
  Scratch<std::int32_t> members(frame.shape.size());
  Scratch<Index> next = begin;
  for (Index gate = 0; gate < frame.shape.size(); ++gate) {
    members[next[regions.of(gate)]++] = static_cast<std::int32_t>(gate);
  }
  Scratch<double> offsets(frame.shape.size());
  for (Index region = 0; region < regions.count(); ++region) {
    const std::int32_t* own = &members[begin[region]];
    const Index count = begin[region + 1] - begin[region];
    Anchoring anchoring{anchor, frame.frequency, frame.role.data(), offsets.data()};
    if (weighs_evidence(anchor)) {
      anchored.push_back(central_gate(frame, own, count));
      continue;
    }
    // `first` means a region's own first gate, not that of the noise around it.
    const Index skipped =
        anchor.kind != Anchor::Kind::first ? 0 : std::find_if(own, own + count, [&](Index gate) {
                                                   return frame.role[gate] >= Role::echo;
                                                 }) - own;
    const auto member = [&](Index i) -> Index { return own[skipped + i]; };
    std::optional<double> shift = anchoring.shift(count - skipped, member);
    if (!shift) {
      anchoring.anchor = {Anchor::Kind::center};
      shift = anchoring.shift(count, member);
    }
    const std::size_t before = anchored.size();
    for (Index i = 0; i < count; ++i) {
      frame.frequency[own[i]] += shift.value_or(0);
      if (anchoring.by_median() && anchoring.agrees_at(own[i])) anchored.push_back(own[i]);
    }
    if (anchor.kind == Anchor::Kind::first) anchored.push_back(member(0));
    if (anchored.size() == before) anchored.push_back(central_gate(frame, own, count));
  }
  return anchored;
}

}  // namespace freqtrack::detail
