// Where a moving echo stands out of clutter or coloured noise. A fit looks there alone, since
// elsewhere it would learn the background's frequency and not the echo's.
#pragma once

#include <cstdint>
#include <vector>

#include "freqtrack/model.hpp"
#include "samples/gate_run.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Both arrays have an element for each gate of the input.
struct FlowGates {
  std::vector<LocalClutter> clutter;
  std::vector<std::uint8_t> flow;
  Index count = 0;
  bool noise_measured = false;
};

/// If `learn_noise`, the gates without flow correct the echo's noise power and gain.
template <class T>
FlowGates find_flow_gates(const IqView& iq, Spread& echo, bool learn_noise, Team& team);

}  // namespace freqtrack::detail
