// The classical maximum-likelihood estimate, gate by gate.
#include <algorithm>

#include "api/checks.hpp"
#include "echo/echo_law.hpp"
#include "freqtrack/track.hpp"
#include "support/cycles.hpp"
#include "support/team.hpp"

namespace freqtrack {
namespace detail {
namespace {

constexpr Index kBatch = 256;
constexpr Index kStatesPerPulse = 16;
constexpr int kNewtonSteps = 4;

/// A spread echo of no width and one SNR for all gates has a likelihood that rises with the
/// periodogram, whatever the gate's power.
template <class T>
void find_peaks(const IqView& iq, const Options& options, double* peaks) {
  const StateGrid grid = circle_grid(kStatesPerPulse * iq.pulses);
  const auto law = make_echo_law<T>(echo_of(1 / static_cast<double>(iq.pulses), 0),
                                    {iq.pulses, std::max(options.clutter, kNoClutter), grid});
  const Index batches = (iq.gates + kBatch - 1) / kBatch;
  Team team(options, threads_worth(gate_count(iq), iq.pulses));
  team.for_each(line_count(iq) * batches, [&](Index item, int /*worker*/) {
    const Index begin = item % batches * kBatch;
    const Index gates = std::min(kBatch, iq.gates - begin);
    GateStatistics<T> statistics = law->make_statistics(gates);
    Buffer<T> table(gates * grid.stride());
    Buffer<T> cost(gates);
    Buffer<T> slope(gates);
    Buffer<T> curvature(gates);
    std::vector<double> frequency(padded(gates));
    law->measure(line_of(iq, item / batches).slice(begin, gates), statistics);
    law->tabulate(statistics, table.data());
    for (Index t = 0; t < gates; ++t) {
      const T* row = &table[t * grid.stride()];
      frequency[t] = grid.frequency(std::max_element(row, row + grid.states) - row);
    }
    for (int step = 0; step < kNewtonSteps; ++step) {
      law->evaluate(statistics, frequency.data(), cost.data(), slope.data(), curvature.data());
      for (Index t = 0; t < gates; ++t) {
        if (curvature[t] <= 0) continue;
        frequency[t] -= std::clamp<double>(slope[t] / curvature[t], -grid.spacing, grid.spacing);
      }
    }
    for (Index t = 0; t < gates; ++t) {
      peaks[item / batches * iq.gates + begin + t] =
          statistics.valid[t] != 0 ? wrapped(frequency[t]) : kNaN;
    }
  });
}

}  // namespace
}  // namespace detail

std::vector<double> periodogram_peak(const IqView& iq, const Options& options) {
  detail::check_view(iq);
  detail::require_even(iq);
  detail::check_options(options, iq.pulses);
  std::vector<double> peaks(detail::gate_count(iq));
  detail::with_precision(
      iq.type, [&](auto zero) { detail::find_peaks<decltype(zero)>(iq, options, peaks.data()); });
  return peaks;
}

}  // namespace freqtrack
