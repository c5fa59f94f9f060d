#include "detect/outline_sweeps.hpp"

#include "simd/tiles.hpp"
#include "support/sampling.hpp"
#include "support/team_scratch.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

using V = Vec<float>;
constexpr Index kW = kLanes<float>;

/// Both arrays have a vector for each place along the runs.
void find_messages(const float* odds, Index length, float change, float* messages) {
  V forward = splat(1.0F);
  V backward = forward;
  for (Index t = 0, back = length - 1; back >= 0; ++t, --back) {
    store(messages + t * kW, t > back ? forward * load(messages + t * kW) : forward);
    store(messages + back * kW, t >= back ? backward * load(messages + back * kW) : backward);
    forward *= load(odds + t * kW);
    backward *= load(odds + back * kW);
    forward = ((1 - change) * forward + change) / (change * forward + (1 - change));
    backward = ((1 - change) * backward + change) / (change * backward + (1 - change));
  }
}

void sweep_ranges(const OddsSheets& sheets, Index first, float change, float* scratch) {
  float* messages = scratch + sheets.lines * kW;
  for (Index line = 0, place = first; line < sheets.lines; ++line, place += sheets.stride)
    store(scratch + line * kW, load(sheets.own + place) * load(sheets.from_line + place));
  find_messages(scratch, sheets.lines, change, messages);
  for (Index line = 0; line < sheets.lines; ++line)
    store(sheets.from_range + line * sheets.stride + first, load(messages + line * kW));
}

void sweep_lines(const OddsSheets& sheets, Index first, float change, float* scratch) {
  constexpr Index kT = kTile<float>;
  const Index stride = sheets.stride;
  const Index rows = sheets.lines - first;
  float* messages = scratch + stride * kW;
  Tile<float> tile;
  for (Index t = 0; t < stride; t += kT) {
    Tile<float> others;
    load_tile(sheets.own + first * stride + t, stride, rows, tile);
    load_tile(sheets.from_range + first * stride + t, stride, rows, others);
    for (Index i = 0; i < kT; ++i) tile[i] *= others[i];
    transpose(tile);
    for (Index i = 0; i < kT; ++i) store(scratch + (t + i) * kW, tile[i]);
  }
  find_messages(scratch, stride, change, messages);
  for (Index t = 0; t < stride; t += kT) {
    for (Index i = 0; i < kT; ++i) tile[i] = load(messages + (t + i) * kW);
    store_columns(tile, stride, rows, sheets.from_line + first * stride + t);
  }
}

}  // namespace

void sweep_odds(const OddsSheets& sheets, std::array<float, 2> changes, Team& team) {
  for_each_with_scratch(
      team, sheets.stride / kW, 2 * kW * sheets.lines,
      [&](Index block, float* scratch) { sweep_ranges(sheets, block * kW, changes[0], scratch); });
  for_each_with_scratch(
      team, ceil_divide(sheets.lines, kW), 2 * kW * sheets.stride,
      [&](Index block, float* scratch) { sweep_lines(sheets, block * kW, changes[1], scratch); });
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
