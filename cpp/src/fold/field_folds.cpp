#include "fold/field_folds.hpp"

#include <algorithm>
#include <numeric>

#include "samples/borders.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {
namespace {

/// The way between two regions where they come nearest.
struct Crossing {
  double gap = kInfinity;
  Tally step;  ///< From the region of the lower number.
};

using Crossings = ScratchMap<std::pair<Index, Index>, Crossing>;

/// Each gate belongs to its nearest echo. Where two regions' gates meet, their echoes face.
Crossings find_crossings(const Regions& regions, const Frame& frame) {
  const FrameShape& shape = frame.shape;
  Scratch<std::int32_t> source(shape.size(), -1);
  for (Index gate = 0; gate < shape.size(); ++gate) {
    if (frame.role[gate] >= Role::echo) source[gate] = static_cast<std::int32_t>(gate);
  }
  grow(
      shape, [&](Index gate) { return source[gate] < 0; },
      [&](Index gate, Index from) {
        source[gate] = source[from];
        return true;
      });
  Crossings crossings;
  shape.for_each_gate([&](Index gate, Index range) {
    shape.for_each_neighbour(gate, range, [&](Index other, bool /*across*/) {
      const Index from = source[gate];
      const Index to = source[other];
      if (regions.of(from) >= regions.of(to)) return;
      const double gap = shape.distance(from, to);
      Crossing& crossing = crossings[{regions.of(from), regions.of(to)}];
      crossing.gap = std::min(crossing.gap, gap);
      crossing.step.add(frame.frequency[to] - frame.frequency[from], 1 / square(square(gap)));
    });
  });
  return crossings;
}

/// Whether an edge gate has a direction without another echo. Beside a hole it has none.
bool faces_open_space(const Frame& frame, Index gate) {
  const FrameShape& shape = frame.shape;
  const Index own_range = gate % shape.gates;
  for (const auto& [lines, gates] : {std::pair(0, -1), {0, 1}, {-1, 0}, {1, 0}}) {
    Index farthest = -1;
    for (Index steps = 1; steps <= 2 * Index{kBridge} + 1; ++steps) {
      const Index range = own_range + steps * gates;
      const Index other =
          steps < shape.lines || lines == 0 ? shape.across(gate, steps * lines) : -1;
      if (range < 0 || range >= shape.gates || other < 0) break;
      farthest = frame.role[other + steps * gates] < Role::echo ? other + steps * gates : -1;
      if (farthest < 0) break;
    }
    if (farthest >= 0) return true;
  }
  return false;
}

/// The nearest gate of its line that shows an echo by its own samples. An outline takes in some
/// noise, where a track only runs on at its last slope.
Index last_seen(const Frame& frame, Index gate) {
  constexpr float kSeenOdds = 10;
  const Index range = gate % frame.shape.gates;
  for (Index steps = 0; steps <= 2 * Index{kBridge}; ++steps) {
    for (const Index way : {steps, -steps}) {
      if (range + way >= 0 && range + way < frame.shape.gates &&
          frame.role[gate + way] >= Role::echo && frame.own_odds[gate + way] > kSeenOdds)
        return gate + way;
    }
  }
  return gate;
}

}  // namespace

FieldFolds::FieldFolds(const Echo& echo, Index pulses, const Options& options, Team& team)
    : echo_(echo), anchor_(options.anchor), team_(team), meter_(echo, pulses, options) {}

void FieldFolds::prepare(Index gates) {
  if (meter_.is_useful()) envelope_ = Buffer<EnvelopeTerms>(gates);
  if (anchor_.kind != Anchor::Kind::previous) return;
  memory.frequency.reserve(gates);
  memory.trust.reserve(gates);
  if (anchor_.reference != nullptr) {
    memory.frequency.assign(anchor_.reference, anchor_.reference + gates);
  }
}

void FieldFolds::measure_envelope(const Frame& frame) {
  const Index gates = frame.shape.gates;
  team_.for_each(frame.shape.lines, [&](Index line, int /*worker*/) {
    const Index first = line * gates;
    for (Index t = 0; t < gates; ++t) {
      const Index begin = t;
      while (t < gates && frame.role[first + t] >= Role::echo) ++t;
      meter_.measure(frame.line(line), frame.frequency + first, begin, t, &envelope_[first]);
    }
  });
}

FoldRegion FieldFolds::describe(const Frame& frame, const Scratch<std::int32_t>& echoes) {
  FoldRegion region;
  const double origin = frame.frequency[echoes[0]];
  double sum = 0;
  double squares = 0;
  for (const Index gate : echoes) {
    const double rise = frame.frequency[gate] - origin;
    sum += rise;
    squares += square(rise);
  }
  const Index gates = frame.shape.gates;
  const Role* role = frame.role.data();
  Index last = -1;  // Of the line. The echoes are in order.
  for (const Index gate : echoes) {
    if (gate < last && role[gate] != Role::edge) continue;
    if (gate > last) last = gate - gate % gates + gates - 1;
    const double seen = frame.frequency[gate];
    if (gate == last || gate == last + 1 - gates) region.edge.add(seen);
    if (role[gate] != Role::edge || !faces_open_space(frame, gate)) continue;
    region.edge.add(frame.frequency[last_seen(frame, gate)]);
    region.border = Border::no_echo;
  }
  region.inside = Tally::from_sums(static_cast<double>(echoes.size()), origin, sum, squares);
  region.slowest = region.inside.mean;
  if (!memory.frequency.empty()) {
    Scratch<double> offsets(echoes.size());
    PreviousFrame{memory.frequency.data(), memory.trust.empty() ? nullptr : memory.trust.data()}
        .compare(
            frame.frequency, static_cast<Index>(echoes.size()), [&](Index i) { return echoes[i]; },
            offsets.data(), region);
  }
  if (!meter_.is_useful()) return region;
  region.envelope = EnvelopeLine(meter_, line_oversampling_of(echo_), [&](const auto& visit) {
    for (const Index gate : echoes) visit(envelope_[gate], frame.frequency[gate]);
  });
  return region;
}

Scratch<double> FieldFolds::anchor(const Regions& regions, Frame& frame) {
  const Index count = regions.count();
  const Index size = frame.shape.size();
  if (count == 0) return {};
  if (meter_.is_useful()) measure_envelope(frame);
  Scratch<Scratch<std::int32_t>> echoes(count);
  if (count == 1) echoes[0].reserve(size);
  for (Index first = 0; first < size; first += frame.shape.gates) {
    for (Index gate = first, end = first + frame.shape.gates; gate < end; ++gate) {
      const Index begin = gate;
      while (gate < end && frame.role[gate] >= Role::echo) ++gate;
      if (gate == begin) continue;
      Scratch<std::int32_t>& own = echoes[regions.of(begin)];
      own.resize(own.size() + (gate - begin));
      std::iota(own.end() - (gate - begin), own.end(), static_cast<std::int32_t>(begin));
    }
  }
  Scratch<Index> by_size(count);
  std::iota(by_size.begin(), by_size.end(), 0);
  std::sort(by_size.begin(), by_size.end(), [&](Index a, Index b) {
    return std::pair(echoes[b].size(), a) < std::pair(echoes[a].size(), b);
  });
  Scratch<Index> place(count);
  Scratch<FoldRegion> nodes;
  for (const Index region : by_size) {
    place[region] = static_cast<Index>(nodes.size());
    nodes.push_back(describe(frame, echoes[region]));
  }
  for (const auto& [pair, crossing] : count > 1 ? find_crossings(regions, frame) : Crossings{}) {
    const Index parent = std::min(place[pair.first], place[pair.second]);
    FoldRegion& node = nodes[std::max(place[pair.first], place[pair.second])];
    const double gap = crossing.gap / oversampling_of(echo_);
    if (node.parent >= 0 && node.gap <= gap) continue;
    node.parent = parent;
    node.gap = gap;
    node.step = parent == place[pair.first] ? crossing.step.mean : -crossing.step.mean;
    node.step_variance = change_in_gap(node, nodes[parent], crossing.gap);
  }
  choose_folds(nodes.data(), count, reversal_);

  Scratch<double> doubts(count);
  Scratch<double> shifts(count);
  for (Index region = 0; region < count; ++region) {
    doubts[region] = nodes[place[region]].doubt;
    shifts[region] = nodes[place[region]].shift;
  }
  team_.for_each(frame.shape.lines, [&](Index line, int /*worker*/) {
    for (Index gate = line * frame.shape.gates; gate < (line + 1) * frame.shape.gates; ++gate)
      frame.frequency[gate] += shifts[regions.of(gate)];
  });
  if (anchor_.kind == Anchor::Kind::previous) {
    memory.frequency.assign(frame.frequency, frame.frequency + size);
    memory.trust.resize(size);
    for (Index gate = 0; gate < size; ++gate) {
      const bool echo = frame.role[gate] >= Role::echo;
      memory.trust[gate] = echo ? static_cast<float>(1 - doubts[regions.of(gate)]) : 0;
    }
  }
  return doubts;
}

}  // namespace freqtrack::detail
