#include "detect/regions.hpp"

#include <algorithm>
#include <array>

#include "detect/outline.hpp"
#include "detect/stretches.hpp"
#include "model/state_grid.hpp"
#include "support/pool.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

// A gate cuts a region only if it is this surely empty: a weak echo still carries the fold.
constexpr float kEmptyOdds = 0.02F;
constexpr std::uint8_t kFar = 255;

/// From a sample of the frame's gates.
float usual_evidence(const Frame& frame) {
  std::array<float, 4096> log_odds;
  const Index size = frame.shape.size();
  const Index count = std::min<Index>(size, log_odds.size());
  const Index stride = golden_stride(size);
  for (Index i = 0; i < count; ++i)
    log_odds[i] = std::log(std::max(frame.own_odds[i * stride % size], 1.0F));
  return detail::usual_evidence(log_odds.data(), count);
}

void mark_edges(Frame& frame) {
  const FrameShape& shape = frame.shape;
  bool any = false;
  shape.for_each_gate([&](Index gate, Index range) {
    if (frame.role[gate] >= Role::echo) return;
    shape.for_each_neighbour(gate, range, [&](Index other, bool /*across*/) {
      if (frame.role[other] != Role::echo) return;
      frame.role[other] = Role::edge;
      any = true;
    });
  });
  // Where the echo fills the frame, the ends of the lines are its edge.
  for (Index first = 0; first < shape.size() && !any; first += shape.gates) {
    for (const Index gate : {first, first + shape.gates - 1}) {
      if (frame.role[gate] == Role::echo) frame.role[gate] = Role::edge;
    }
  }
}

}  // namespace

void find_echoes(Frame& frame, const FieldModel& model, Team& team) {
  const FrameShape& shape = frame.shape;
  const Echo& echo = model.echo;
  // A tight outline costs the weak parts of an echo, so it is drawn only where a slope would run on
  // within a loose one. Against clutter, fold/tissue.hpp sees to that instead.
  const float usual = has_slopes(model) && !has_clutter(echo) ? usual_evidence(frame) : 0;
  const Scratch<float> tight = pool_odds(shape, echo, frame.own_odds, usual, frame.odds, team);
  for (Index gate = 0; gate < shape.size(); ++gate) {
    if (frame.role[gate] == Role::valid && frame.odds[gate] > 1) frame.role[gate] = Role::echo;
    frame.distance[gate] = frame.role[gate] == Role::valid && tight[gate] > kEmptyOdds ? 0 : kFar;
  }
  // Without clutter, a frame that shows no echo is taken as one faint echo. It is empty only if
  // nearly all of it surely is, and the model's own echo would have shown.
  const auto doubtful = std::count(frame.distance.begin(), frame.distance.end(), 0);
  const auto valid = std::count(frame.role.begin(), frame.role.end(), Role::valid);
  const bool empty = 5 * doubtful < valid && !is_weak(echo, frame.iq.pulses);
  if (!has_clutter(echo) && !empty &&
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

  for (Index seed = 0; seed < shape.size(); ++seed) {
    if (frame.role[seed] >= Role::echo && nearest_[seed] < 0) label(frame, seed, count_++);
  }
  if (count_ == 0) return;
  for (Index gate = 0; gate < shape.size(); ++gate)
    distance[gate] = nearest_[gate] < 0 ? kFar : distance[gate];
  if (count_ == 1) std::fill(nearest_.begin(), nearest_.end(), 0);
  grow(
      shape, [&](Index gate) { return nearest_[gate] < 0; },
      [&](Index gate, Index from) {
        nearest_[gate] = nearest_[from];
        return true;
      });
}

/// A run along a line at a time.
void Regions::label(const Frame& frame, Index seed, std::int32_t region) {
  const FrameShape& shape = frame.shape;
  const auto is_open = [&](Index gate) {
    return frame.distance[gate] != kFar && nearest_[gate] < 0;
  };
  for (Scratch<Index> pending{seed}; !pending.empty();) {
    Index begin = pending.back();
    pending.pop_back();
    if (!is_open(begin)) continue;
    const Index first = begin - begin % shape.gates;
    Index end = begin;
    while (begin > first && is_open(begin - 1)) --begin;
    while (end < first + shape.gates && is_open(end)) ++end;
    std::fill(nearest_.begin() + begin, nearest_.begin() + end, region);
    for (const Index beside : {shape.across(begin, -1), shape.across(begin, 1)}) {
      for (Index gate = beside; beside >= 0 && gate < beside + end - begin; ++gate) {
        if (is_open(gate) && (gate == beside || !is_open(gate - 1))) pending.push_back(gate);
      }
    }
  }
}

void Regions::write_labels(const Frame& frame, std::int32_t* out) const {
  for (Index gate = 0; gate < frame.shape.size(); ++gate) {
    const bool inside = frame.role[gate] != Role::invalid && frame.distance[gate] <= kBridge;
    out[gate] = inside ? nearest_[gate] : -1;
  }
}

}  // namespace freqtrack::detail
