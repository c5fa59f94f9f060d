#include "field/regions.hpp"

#include <algorithm>
#include <numeric>

#include "field/outline.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {
namespace {

// A gate cuts a region only if it is this surely empty: a weak echo still carries the fold.
constexpr float kEmptyOdds = 0.02F;
constexpr std::uint8_t kFar = 255;

void mark_edges(Frame& frame) {
  const FrameShape& shape = frame.shape;
  bool any = false;
  for (Index gate = 0; gate < shape.size(); ++gate) {
    if (frame.role[gate] >= Role::echo) continue;
    shape.for_each_neighbour(gate, [&](Index other, bool /*across*/) {
      if (frame.role[other] != Role::echo) return;
      frame.role[other] = Role::edge;
      any = true;
    });
  }
  // Where the echo fills the frame, the ends of the lines are its edge.
  for (Index first = 0; first < shape.size() && !any; first += shape.gates) {
    for (const Index gate : {first, first + shape.gates - 1}) {
      if (frame.role[gate] == Role::echo) frame.role[gate] = Role::edge;
    }
  }
}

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

void find_echoes(Frame& frame, const Echo& echo, Team& team) {
  const FrameShape& shape = frame.shape;
  const std::vector<float> tight = pool_odds(shape, echo, frame.odds, team);
  for (Index gate = 0; gate < shape.size(); ++gate) {
    if (frame.role[gate] == Role::valid && frame.odds[gate] > 1) frame.role[gate] = Role::echo;
    frame.distance[gate] = frame.role[gate] == Role::valid && tight[gate] > kEmptyOdds ? 0 : kFar;
  }
  // Without clutter, a frame that shows no echo is taken as one faint echo.
  if (!has_clutter(echo) &&
      std::find(frame.role.begin(), frame.role.end(), Role::echo) == frame.role.end()) {
    std::replace(frame.role.begin(), frame.role.end(), Role::valid, Role::echo);
  }
  mark_edges(frame);
}

Regions::Regions(Frame& frame) : nearest_(frame.shape.size(), -1) {
  const FrameShape& shape = frame.shape;
  std::vector<std::uint8_t>& distance = frame.distance;
  for (Index gate = 0; gate < shape.size(); ++gate) {
    if (frame.role[gate] >= Role::echo) distance[gate] = 0;
  }
  grow(
      shape, [&](Index gate) { return distance[gate] == kFar; },
      [&](Index gate, Index from) {
        distance[gate] = distance[from] + 1;
        return distance[gate] < kBridge;
      });

  std::vector<Index> pending;
  for (Index seed = 0; seed < shape.size(); ++seed) {
    if (frame.role[seed] < Role::echo || nearest_[seed] >= 0) continue;
    nearest_[seed] = count_;
    for (pending = {seed}; !pending.empty();) {
      const Index gate = pending.back();
      pending.pop_back();
      shape.for_each_neighbour(gate, [&](Index other, bool /*across*/) {
        if (distance[other] == kFar || nearest_[other] >= 0) return;
        nearest_[other] = count_;
        pending.push_back(other);
      });
    }
    ++count_;
  }
  grow(
      shape, [&](Index gate) { return nearest_[gate] < 0; },
      [&](Index gate, Index from) {
        nearest_[gate] = nearest_[from];
        distance[gate] = kFar;
        return true;
      });
}

std::vector<Index> Regions::anchor(const Anchor& anchor, const Frame& frame) const {
  std::vector<Index> vouched;
  if (count_ == 0) return vouched;
  std::vector<Index> begin(count_ + 1);
  for (const std::int32_t region : nearest_) ++begin[region + 1];
  std::partial_sum(begin.begin(), begin.end(), begin.begin());
  std::vector<std::int32_t> members(nearest_.size());
  std::vector<Index> next = begin;
  for (Index gate = 0; gate < frame.shape.size(); ++gate) {
    members[next[nearest_[gate]]++] = static_cast<std::int32_t>(gate);
  }
  Buffer<double> votes(frame.shape.size());
  for (std::int32_t region = 0; region < count_; ++region) {
    const std::int32_t* own = &members[begin[region]];
    const Index count = begin[region + 1] - begin[region];
    Anchoring anchoring{anchor, frame.frequency, frame.role.data(), votes.data()};
    if (weighs_evidence(anchor)) {
      vouched.push_back(central_gate(frame, own, count));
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
    const std::size_t before = vouched.size();
    for (Index i = 0; i < count; ++i) {
      frame.frequency[own[i]] += shift.value_or(0);
      if (anchoring.by_votes() && anchoring.vouches_for(own[i])) vouched.push_back(own[i]);
    }
    if (anchor.kind == Anchor::Kind::first) vouched.push_back(member(0));
    if (vouched.size() == before) vouched.push_back(central_gate(frame, own, count));
  }
  return vouched;
}

void Regions::write_labels(const Frame& frame, std::int32_t* out) const {
  for (Index gate = 0; gate < frame.shape.size(); ++gate) {
    const bool inside = frame.role[gate] != Role::invalid && frame.distance[gate] <= kBridge;
    out[gate] = inside ? nearest_[gate] : -1;
  }
}

}  // namespace freqtrack::detail
