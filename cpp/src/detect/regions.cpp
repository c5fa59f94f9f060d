#include "detect/regions.hpp"

#include <algorithm>
#include <array>

#include "detect/outline.hpp"
#include "detect/stretches.hpp"
#include "model/state_grid.hpp"
#include "samples/borders.hpp"
#include "support/byte_search.hpp"
#include "support/pool.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

// A gate cuts a region only if it is this surely empty: a weak echo still carries the fold.
constexpr float kEmptyOdds = 0.02F;
constexpr std::uint8_t kFar = 255;
constexpr std::uint8_t kClosed = 0;
constexpr std::uint8_t kOpen = 1;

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

/// The distance is zero wherever the tight outline may hold an echo, however faint.
void mark_echoes(const float* odds, const float* tight, Index size, Role* __restrict role,
                 std::uint8_t* __restrict distance) {
  for (Index gate = 0; gate < size; ++gate) {
    const Role own = role[gate];
    const Role if_valid = odds[gate] > 1 ? Role::echo : Role::valid;
    const std::uint8_t faint = tight[gate] > kEmptyOdds ? 0 : kFar;
    role[gate] = own == Role::valid ? if_valid : own;
    distance[gate] = own == Role::valid ? faint : kFar;
  }
}

}  // namespace

void mark_edges(Frame& frame) {
  const FrameShape& shape = frame.shape;
  bool any = false;
  for_each_border(
      shape, [&](Index gate) { return frame.role[gate] < Role::echo; },
      [&](Index /*gate*/, Index /*range*/, Index echo) {
        frame.role[echo] = Role::edge;
        any = true;
      });
  // Where the echo fills the frame, the ends of the lines are its edge.
  for (Index first = 0; first < shape.size() && !any; first += shape.gates) {
    for (const Index gate : {first, first + shape.gates - 1}) {
      if (frame.role[gate] == Role::echo) frame.role[gate] = Role::edge;
    }
  }
}

void find_echoes(Frame& frame, const FieldModel& model, Team& team) {
  const FrameShape& shape = frame.shape;
  const Echo& echo = model.echo;
  // A tight outline costs the weak parts of an echo, so it is drawn only where a slope would run on
  // within a loose one. Clutter weakens the evidence for slow flow too much for that.
  const float usual = has_slopes(model) && !has_clutter(echo) ? usual_evidence(frame) : 0;
  const Scratch<float> tight = pool_odds(shape, {oversampling_of(echo), line_oversampling_of(echo)},
                                         frame.own_odds, usual, frame.odds, team);
  const Index size = shape.size();
  mark_echoes(frame.odds.data(), tight.data(), size, frame.role.data(), frame.distance.data());
  // Without clutter, a frame that shows no echo is taken as one faint echo. It is empty only if
  // nearly all of it surely is, and the model's own echo would have shown.
  if (!has_clutter(echo) && find_byte(frame.role.data(), 0, size, Role::echo) == size) {
    const auto doubtful = std::count(frame.distance.begin(), frame.distance.end(), 0);
    const auto valid = std::count(frame.role.begin(), frame.role.end(), Role::valid);
    if (5 * doubtful >= valid || is_weak(echo, frame.iq.pulses))
      std::replace(frame.role.begin(), frame.role.end(), Role::valid, Role::echo);
  }
  mark_edges(frame);
}

Regions::Regions(Frame& frame, std::uint8_t bridge) : nearest_(frame.shape.size(), -1) {
  const FrameShape& shape = frame.shape;
  const Index size = shape.size();
  const Role* role = frame.role.data();
  std::uint8_t* distance = frame.distance.data();
  std::int32_t* nearest = nearest_.data();
  std::transform(distance, distance + size, role, distance,
                 [](std::uint8_t own, Role found) { return found >= Role::echo ? 0 : own; });
  grow(
      shape, [&](Index gate) { return distance[gate] == kFar; },
      [&](Index gate, Index from) {
        distance[gate] = distance[from] + 1;
        return distance[gate] < bridge;
      });

  Scratch<std::uint8_t> open(size);
  mark_gates(open.data(), size, [distance](Index gate) { return distance[gate] != kFar; });
  for (Index seed = 0; (seed = find_byte(open.data(), seed, size, kOpen)) < size; ++seed) {
    if (role[seed] >= Role::echo) label(shape, seed, count_++, open.data());
  }
  if (count_ == 0) return;
  std::transform(distance, distance + size, nearest, distance,
                 [](std::uint8_t own, std::int32_t region) { return region < 0 ? kFar : own; });
  if (count_ == 1) {
    std::fill_n(nearest, size, 0);
    return;
  }
  grow(
      shape, [nearest](Index gate) { return nearest[gate] < 0; },
      [nearest](Index gate, Index from) {
        nearest[gate] = nearest[from];
        return true;
      });
}

/// A run along a line at a time. It closes the gates that it labels.
void Regions::label(const FrameShape& shape, Index seed, std::int32_t region, std::uint8_t* open) {
  for (Scratch<Index> pending{seed}; !pending.empty();) {
    Index begin = pending.back();
    pending.pop_back();
    if (open[begin] != kOpen) continue;
    const Index first = begin - begin % shape.gates;
    const Index end = find_byte(open, begin, first + shape.gates, kClosed);
    while (begin > first && open[begin - 1] == kOpen) --begin;
    std::fill(open + begin, open + end, kClosed);
    std::fill(nearest_.begin() + begin, nearest_.begin() + end, region);
    for (Index gate : {shape.across(begin, -1), shape.across(begin, 1)}) {
      const Index last = gate + end - begin;
      while (gate >= 0 && (gate = find_byte(open, gate, last, kOpen)) < last) {
        pending.push_back(gate);
        gate = find_byte(open, gate, last, kClosed);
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
