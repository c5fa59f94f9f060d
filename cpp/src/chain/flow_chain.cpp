#include "chain/flow_chain.hpp"

#include <algorithm>

#include "simd/lanes.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

using Costs = Vec<Cost>;
constexpr Index kW = kLanes<Cost>;
constexpr Index kSide = CostVolume::kSide;
constexpr Index kRow = CostVolume::kRow;
constexpr Cost kHigh = 28000;

/// The message that a cell sends on, less its least value. `belief(place)` is its own cost for a
/// state, with the messages from all its other sides.
template <class Belief>
FREQTRACK_INLINE void send(const PairCosts& pair, const Belief& belief, Cost* message) {
  const Costs step = splat(pair.step);
  Costs least = splat(kHigh);
  Costs at_wall = least;
  Costs run = least;
  for (Index s = 0; s < kFlowStates; ++s) {
    const Costs own = belief(s * kSide);
    least = min(least, own);
    at_wall = min(at_wall, own + pair.wall[s]);
    store(message + s * kSide, min(own, run));
    run = min(own, run + step);
  }
  const Costs none = belief(kNoFlow * kSide);
  const Costs base = min(least, none);
  const Costs jumped = least + pair.jump;
  run = splat(kHigh);
  for (Index s = kFlowStates - 1; s >= 0; --s) {
    const Costs own = load(message + s * kSide);
    store(message + s * kSide, min(min(own, run), min(jumped, none + pair.wall[s])) - base);
    run = min(own, run + step);
  }
  store(message + kNoFlow * kSide, min(none, at_wall) - base);
}

/// Both ways along a vector of runs, whose cell n lies at `place(n)`. The messages from the other
/// direction are replaced by the sum of these two, or by the whole belief.
template <class Place>
void sweep(const PairCosts& pair, const Cost* costs, Cost* messages, Index length,
           const Place& place, bool to_belief, Cost* forward) {
  std::fill_n(forward, kRow, 0);
  for (Index n = 0; n + 1 < length; ++n) {
    const Cost* cost = costs + place(n);
    const Cost* beside = messages + place(n);
    const Cost* before = forward + n * kRow;
    send(
        pair, [&](Index p) { return load(cost + p) + load(beside + p) + load(before + p); },
        forward + (n + 1) * kRow);
  }
  Cost* after = forward + length * kRow;
  std::fill_n(after, kRow, 0);
  for (Index n = length - 1; n >= 0; --n) {
    const Cost* cost = costs + place(n);
    Cost* beside = messages + place(n);
    const Cost* before = forward + n * kRow;
    const auto belief = [&](Index p) {
      const Costs own = load(cost + p) + load(beside + p) + load(after + p);
      store(beside + p, (to_belief ? own : load(after + p)) + load(before + p));
      return own;
    };
    send(pair, belief, after);
  }
}

/// Weaves the two vectors' lanes within each 16 bytes: one instruction each.
template <std::size_t... Lane>
FREQTRACK_INLINE void weave(Costs a, Costs b, Costs* out, std::index_sequence<Lane...> /*all*/) {
  out[0] = shuffle<(Lane / 8 * 8 + Lane % 8 / 2 + Lane % 2 * kW)...>(a, b);
  out[1] = shuffle<(Lane / 8 * 8 + 4 + Lane % 8 / 2 + Lane % 2 * kW)...>(a, b);
}

/// Three perfect shuffles transpose each square of eight, and wider vectors then trade halves.
FREQTRACK_INLINE void transpose_shorts(Costs (&rows)[kW]) {
#pragma GCC unroll 3
  for (int pass = 0; pass < 3; ++pass) {
    Costs woven[kW];
#pragma GCC unroll 8
    for (Index i = 0; i < kW / 2; ++i)
      weave(rows[i / 4 * 8 + i % 4], rows[i / 4 * 8 + i % 4 + 4], woven + 2 * i,
            std::make_index_sequence<kW>{});
#pragma GCC unroll 16
    for (Index i = 0; i < kW; ++i) rows[i] = woven[i];
  }
  transpose<8>(rows);
}

/// They may be the same tile.
void transpose_tile(const Cost* from, Cost* to) {
  constexpr Index kParts = kSide / kW;
  for (Index p = 0; p < kRow; p += kSide) {
    Costs blocks[kParts][kParts][kW];
    for (Index row = 0; row < kSide; ++row) {
      for (Index part = 0; part < kParts; ++part)
        blocks[row / kW][part][row % kW] = load(from + row * kRow + p + part * kW);
    }
    for (auto& row : blocks) {
      for (auto& block : row) transpose_shorts(block);
    }
    for (Index row = 0; row < kSide; ++row) {
      for (Index part = 0; part < kParts; ++part)
        store(to + row * kRow + p + part * kW, blocks[part][row / kW][row % kW]);
    }
  }
}

void pass_along(FlowChain& chain, Index row, bool first, Cost* forward) {
  const Index columns = chain.costs.columns;
  for (Index column = 0; column < columns; ++column) {
    Cost* tile = chain.messages.tile(row, column);
    if (first) {
      transpose_tile(chain.costs.tile(row, column), chain.turned.tile(row, column));
      std::fill_n(tile, kSide * kRow, 0);
    } else {
      transpose_tile(tile, tile);
    }
  }
  for (Index lane = 0; lane < std::min(kSide, chain.shape.lines - row * kSide); lane += kW) {
    sweep(
        chain.pairs[0], chain.turned.tile(row, 0) + lane, chain.messages.tile(row, 0) + lane,
        chain.shape.gates, [](Index gate) { return gate * kRow; }, false, forward);
  }
  for (Index column = 0; column < columns; ++column)
    transpose_tile(chain.messages.tile(row, column), chain.messages.tile(row, column));
}

void read_verdicts(FlowChain& chain, Index line, Index gate) {
  const Cost* belief = chain.messages.at(line, gate);
  Costs least = splat(kHigh);
  Costs best{};
  for (Cost s = 0; s < kFlowStates; ++s) {
    // Of equal ones, the slowest.
    const Costs own = load(belief + s * kSide);
    best = (s <= kStillState ? own <= least : own < least) ? splat(s) : best;
    least = min(least, own);
  }
  Costs other = splat(kHigh);
  for (Cost s = 0; s < kFlowStates; ++s)
    other = abs(best - s) > Cost{kStatesACycle / 2} ? min(other, load(belief + s * kSide)) : other;
  const Costs flow = load(belief + kNoFlow * kSide) - least;
  other -= least;
  for (Index lane = 0; lane < std::min(kW, chain.shape.gates - gate); ++lane)
    chain.verdicts[line * chain.shape.gates + gate + lane] = {best[lane], flow[lane], other[lane]};
}

void pass_across(FlowChain& chain, Index gate, bool last, Cost* forward) {
  const Cost* costs = chain.costs.at(0, gate);
  const auto place = [&](Index line) { return chain.costs.at(line, gate) - costs; };
  sweep(chain.pairs[1], costs, chain.messages.at(0, gate), chain.shape.lines, place, last, forward);
  for (Index line = 0; last && line < chain.shape.lines; ++line) read_verdicts(chain, line, gate);
}

}  // namespace

void pass_messages(FlowChain& chain, int rounds, Team& team) {
  for (int round = 0; round < rounds; ++round) {
    team.for_each(chain.costs.rows, [&](Index row, int worker) {
      pass_along(chain, row, round == 0, chain.forward[worker].data());
    });
    team.for_each(ceil_divide(chain.shape.gates, kW), [&](Index block, int worker) {
      pass_across(chain, block * kW, round + 1 == rounds, chain.forward[worker].data());
    });
  }
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
