#include "fit/flow_gates.hpp"

#include <algorithm>
#include <optional>

#include "background/local_clutter.hpp"
#include "background/noise_floor.hpp"
#include "detect/echo_finder.hpp"
#include "fit/lag_moments.hpp"
#include "support/cycles.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kWindow = 2048;
constexpr Index kOversamplingGates = 4096;
constexpr Index kGatesInReading = 16;
constexpr std::size_t kMostReadings = 512;
// A loose model, which finds an echo of any width and roughness.
constexpr double kWidth = 0.06;
constexpr double kSnr = 100;
constexpr Walk kWalk{2e-3, 0.2};
constexpr double kDetectableSnr = 4;  // Summed over the pulses.

/// Calls `visit(run, first gate, worker)` for each window of each line.
template <class Visit>
void for_each_window(const IqView& iq, Team& team, const Visit& visit) {
  const Index windows = ceil_divide(iq.gates, kWindow);
  team.for_each(line_count(iq) * windows, [&](Index item, int worker) {
    const Index begin = item % windows * kWindow;
    visit(line_of(iq, item / windows).slice(begin, std::min(kWindow, iq.gates - begin)),
          item / windows * iq.gates + begin, worker);
  });
}

void measure_clutter(const IqView& iq, const Spread& echo, Team& team, FlowGates& gates) {
  const ClutterMeter meter(echo, iq.pulses);
  std::vector<Buffer<float>> scratch(team.size());
  for (auto& own : scratch)
    own = Buffer<float>(clutter_scratch_size(std::min(kWindow, iq.gates), iq.pulses));
  for_each_window(iq, team, [&](const GateRun& run, Index first, int worker) {
    meter.measure(run, &gates.clutter[first], scratch[worker].data());
  });
}

/// From runs of gates without flow. `power` is each gate's over the noise as the echo has it.
/// Returns whether there were enough of them.
bool correct_noise(const IqView& iq, const std::vector<float>& power, Spread& echo,
                   const FlowGates& gates) {
  const Receiver before(echo);
  const Index length = std::min(kGatesInReading, iq.gates);
  const Index pieces = iq.gates / length;
  const Index candidates = line_count(iq) * pieces;
  const Index stride = golden_stride(candidates);
  std::vector<NoiseReading> readings;
  Index tried = 0;
  for (Index candidate = 0; tried < candidates && readings.size() < kMostReadings;
       ++tried, candidate = (candidate + stride) % candidates) {
    const Index depth = candidate % pieces * length + length / 2;
    const Index first = candidate / pieces * iq.gates + candidate % pieces * length;
    double sum = 0;
    for (Index gate = first; gate < first + length; ++gate) {
      sum += gates.flow[gate] == 0 && power[gate] > 0 ? power[gate] : kNaN;
    }
    const double unit = echo.noise_power / square(before.inverse_gain(depth));
    if (sum > 0)
      readings.push_back({static_cast<double>(depth), unit * sum / static_cast<double>(length)});
  }
  // A few such runs are more likely flow that was missed.
  if (static_cast<Index>(readings.size()) < 1 + tried / 8) return false;
  const NoiseFloor floor = fit_noise_floor(readings, iq.gates);
  echo.noise_power = floor.power;
  if (echo.background) floor.copy_to(*echo.background);
  return true;
}

}  // namespace

template <class T>
FlowGates find_flow_gates(const IqView& iq, Spread& echo, bool learn_noise, Team& team) {
  FlowGates gates{std::vector<LocalClutter>(gate_count(iq)),
                  std::vector<std::uint8_t>(gate_count(iq))};
  measure_clutter(iq, echo, team, gates);
  Spread loose{kSnr, kWidth, echo.noise_power, 1, 1, echo.background};
  const Sample sample = draw_sample({iq, loose, kNoClutter, gates.clutter.data()}, Axis::gates, 1,
                                    kOversamplingGates);
  if (sample.segments.empty()) return gates;
  // Two gates to each independent sample tell all that there is.
  const double oversampling = measure_oversampling(sample);
  const Index step = std::max<Index>(static_cast<Index>(oversampling / 2), 1);
  loose.oversampling = oversampling / static_cast<double>(step);

  const EchoFinder<T> finder({loose, stretched(kWalk, static_cast<double>(step))}, iq.pulses,
                             kNoClutter, {}, kDetectableSnr);
  std::vector<std::optional<typename EchoFinder<T>::Workspace>> workspaces(team.size());
  std::vector<float> power(gate_count(iq));
  for_each_window(iq, team, [&](GateRun run, Index first, int worker) {
    auto& slot = workspaces[worker];
    auto& work = slot ? *slot : slot.emplace(finder.make_workspace(std::min(kWindow, iq.gates)));
    run.clutter = &gates.clutter[first];
    finder.find(run.slice(0, ceil_divide(run.gates, step), step), work);
    for (Index t = 0; t < run.gates; ++t) {
      const Index own = std::min(t + step / 2, run.gates - 1) / step;
      if (work.statistics.valid[own] == 0 || !run.wanted(t)) continue;
      gates.flow[first + t] = work.odds[own] > 1;
      power[first + t] = static_cast<float>(work.statistics.relative_power[own]);
    }
  });
  gates.count = std::count(gates.flow.begin(), gates.flow.end(), 1);
  gates.noise_measured = learn_noise && correct_noise(iq, power, echo, gates);
  if (gates.noise_measured) measure_clutter(iq, echo, team, gates);
  return gates;
}

template FlowGates find_flow_gates<float>(const IqView&, Spread&, bool, Team&);
template FlowGates find_flow_gates<double>(const IqView&, Spread&, bool, Team&);

}  // namespace freqtrack::detail
