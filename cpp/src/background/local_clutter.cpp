#include "background/local_clutter.hpp"

#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kReach = 2;  // Gates either side that fill the nulls of the clutter's speckle.
// A gate's weight falls by these factors from gate to gate. The first follows tissue closely, and
// the second, which has a small share, reaches across a vessel.
constexpr std::array<double, 2> kDecay{0.7, 0.97};
constexpr std::array<double, 2> kShare{1, 1e-3};
// The loss of coherence, 1 - |R1| / R0, of a spectrum 0.02 wide. No clutter is wider.
constexpr double kMostLoss = 0.008;
constexpr double kLeastLoss = 1e-4;  // So that no single gate outweighs all its neighbours.

/// The sum of `value(t)` over the gates within reach, under a triangular window.
template <class Value>
auto around(Index gate, Index gates, const Value& value) {
  decltype(value(0)) sum{};
  for (Index t = std::max<Index>(gate - kReach, 0); t <= std::min(gate + kReach, gates - 1); ++t) {
    sum += static_cast<double>(kReach + 1 - std::abs(t - gate)) * value(t);
  }
  return sum;
}

}  // namespace

Complex slow_phasor(double frequency) {
  if (std::abs(frequency) > 0.03) return std::polar(1.0, 2 * kPi * frequency);
  const double x = 2 * kPi * frequency;
  const double y = x * x;
  return {1 - y / 2 * (1 - y / 12 * (1 - y / 30 * (1 - y / 56))),
          x * (1 - y / 6 * (1 - y / 20 * (1 - y / 42 * (1 - y / 72))))};
}

ClutterMeter::ClutterMeter(const Spread& echo, Index pulses)
    : background_(echo.background.value_or(Background{})),
      noise_power_(echo.noise_power),
      covariance_(background_, pulses),
      receiver_(echo) {}

void ClutterMeter::measure(const GateRun& run, LocalClutter* out, ClutterScratch* scratch) const {
  if (run.clutter != nullptr) {
    for (Index t = 0; t < run.gates; ++t) out[t] = run.clutter[t * run.mask_stride];
    return;
  }
  std::fill_n(out, run.gates, LocalClutter{static_cast<float>(background_.clutter_frequency)});
  if (background_.clutter_power == 0) return;
  if (background_.clutter_motion > 0) find_frequencies(run, out, scratch);
  find_powers(run, out, scratch);
}

void ClutterMeter::find_frequencies(const GateRun& run, LocalClutter* out,
                                    ClutterScratch* scratch) const {
  GatePulses pulses;
  Complex* y = pulses.data();
  const Index last = run.pulses - 1;
  const double unit = 1 / (noise_power_ * static_cast<double>(last));
  const Complex back = slow_phasor(-background_.clutter_frequency) * unit;
  for (Index t = 0; t < run.gates; ++t) {
    const double energy = receiver_.read(run, t, y).energy;
    const double power = (energy - (squared_modulus(y[0]) + squared_modulus(y[last])) / 2) * unit;
    const bool sane = power < 1e30;
    scratch[t].power = sane ? power : 0;
    scratch[t].lag_one = sane ? times(inner_product(y, y + 1, last), back) : 0;
  }
  for (Index t = 0; t < run.gates; ++t) {
    const Complex lag_one = around(t, run.gates, [&](Index i) { return scratch[i].lag_one; });
    const double power = around(t, run.gates, [&](Index i) { return scratch[i].power; }) + 1e-30;
    const double loss = std::max(1 - std::sqrt(squared_modulus(lag_one)) / power, 0.0) + kLeastLoss;
    const double frequency =
        lag_one.real() > 0 ? std::atan(lag_one.imag() / lag_one.real()) / (2 * kPi) : 1;
    const double tissue = 1 / (1 + square(square(loss / kMostLoss)));
    const bool near = std::abs(frequency) < background_.clutter_motion;
    scratch[t].weight = near ? tissue * power / square(loss) : 0;
    scratch[t].weighted = scratch[t].weight * frequency;
    // The model's own frequency counts as one gate at the noise floor.
    scratch[t].weight_sum = 1;
    scratch[t].weighted_sum = 0;
  }
  for (const bool forward : {true, false}) {
    std::array<double, 2> weight{};
    std::array<double, 2> weighted{};
    for (Index i = 0; i < run.gates; ++i) {
      ClutterScratch& gate = scratch[forward ? i : run.gates - 1 - i];
      for (int k = 0; k < 2; ++k) {
        gate.weight_sum += kShare[k] * (weight[k] + gate.weight / 2);
        gate.weighted_sum += kShare[k] * (weighted[k] + gate.weighted / 2);
        weight[k] = kDecay[k] * (weight[k] + gate.weight);
        weighted[k] = kDecay[k] * (weighted[k] + gate.weighted);
      }
    }
  }
  for (Index t = 0; t < run.gates; ++t) {
    out[t].frequency += static_cast<float>(scratch[t].weighted_sum / scratch[t].weight_sum);
  }
}

void ClutterMeter::find_powers(const GateRun& run, LocalClutter* out,
                               ClutterScratch* scratch) const {
  GatePulses pulses;
  Complex* y = pulses.data();
  const double unit = 1 / (static_cast<double>(covariance_.parts()) * covariance_.eigenvalue(0));
  for (Index t = 0; t < run.gates; ++t) {
    scratch[t].weight = receiver_.read(run, t, y).energy > 0 ? 1 : 0;
    turn(y, run.pulses, slow_phasor(-out[t].frequency));
    scratch[t].power = 0;
    for (Index part = 0; part < covariance_.parts(); ++part) {
      const Complex* own = y + covariance_.first_pulse(part);
      scratch[t].power +=
          unit * squared_modulus(inner_product(covariance_.analysis(0), own, covariance_.size()));
    }
  }
  for (Index t = 0; t < run.gates; ++t) {
    if (scratch[t].weight == 0) continue;
    const double mean = around(t, run.gates, [&](Index i) { return scratch[i].power; }) /
                        around(t, run.gates, [&](Index i) { return scratch[i].weight; });
    // Too much clutter costs a gate little, and too little passes the rest off as flow.
    out[t].log_power = static_cast<float>(std::log(std::max(mean, scratch[t].power) + 1e-300));
  }
}

}  // namespace freqtrack::detail
