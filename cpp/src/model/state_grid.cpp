#include "model/state_grid.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "model/law.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kFewestStates = 24;
constexpr double kMostStatesForSteps = 512;
constexpr double kMostStatesForPeaks = 4096;
// Multiply-adds a gate in one step of the walk. A peak too narrow for this raises the fitted
// noise power, which costs the refined track little.
constexpr double kMostWork = 0x1p17;

/// The lattice's slopes are one state apart. A weak, stiff track is known by its slope more than
/// by its place, so it needs them closer.
double lattice_states(const Echo& echo, const Prior& prior, Index pulses) {
  return is_weak(echo, pulses) && variance_of(prior) < 3e-5 && jitter_of(prior) < 1e-4 ? 64 : 32;
}

}  // namespace

StateGrid circle_grid(Index states) {
  const double spacing = 1 / static_cast<double>(states);
  const Index below_zero = (states - 1) / 2;
  return {states, -spacing * static_cast<double>(below_zero), spacing, 1};
}

double peak_width(const Echo& echo, Index pulses) {
  const auto n = static_cast<double>(coherent_pulses(echo, pulses));
  const double variance =
      std::visit([&](const auto& law) { return describe(law).peak_variance(law, n); }, echo);
  return std::sqrt(variance * n / static_cast<double>(pulses));
}

double step_to_error_ratio(const Echo& echo, const Prior& prior, Index pulses) {
  return variance_of(prior) / square(peak_width(echo, pulses));
}

double weakness(const Echo& echo, Index pulses) {
  return square(peak_width(echo, pulses)) * oversampling_of(echo) / kClearVariance;
}

// The lags decay at 2 pi Im(f), where f is the nearest complex zero of the echo's spectrum plus the
// noise. The spectrum's repeats cancel each other at f = 1/2 + j pi width^2, too.
Index significant_lags(const Echo& echo, Index pulses) {
  constexpr Index kLongEnsemble = 32;
  constexpr Index kFewest = 16;
  constexpr double kLogTolerance = 4.5;
  if (is_tone(echo) || pulses <= kLongEnsemble) return pulses;
  const double width = as_spread(echo).width;
  const double peak = std::max(as_spread(echo).snr, 1.0) / (width * std::sqrt(2 * kPi));
  const auto zero = width * std::sqrt(2.0 * std::complex<double>(std::log(peak), kPi));
  const double depth =
      zero.real() > 0.35 ? std::min(zero.imag(), kPi * width * width) : zero.imag();
  const double lags = std::fmin(kLogTolerance / (2 * kPi * depth), static_cast<double>(pulses));
  return std::min(std::max(kFewest, padded_row(std::lround(lags))), pulses);
}

double step_reach(const Prior& prior) {
  const auto* walk = std::get_if<Walk>(&prior);
  return walk != nullptr && walk->tail == 0 ? std::min(17 * std::sqrt(walk->variance), 1.0) : 1;
}

StateGrid choose_grid(const Grid& requested, const Echo& echo, const Prior& prior, Index pulses,
                      GridUse use) {
  if (requested.low < requested.high) {
    return {requested.states, requested.low,
            (requested.high - requested.low) / (requested.states - 1), 0};
  }
  if (requested.states > 0) return circle_grid(requested.states);

  const auto* walk = std::get_if<Walk>(&prior);
  const bool paper = is_papers_model(echo, prior);
  // A sampled Gaussian keeps its variance down to a deviation of about 0.6 of the spacing. The
  // paper's path stays on the grid, and needs more.
  const double states_a_deviation = paper ? 1 : 0.65;
  double states = walk != nullptr ? std::clamp(states_a_deviation / std::sqrt(walk->variance),
                                               kFewestStates, kMostStatesForSteps)
                                  : lattice_states(echo, prior, pulses);
  if (use == GridUse::integral) {
    const double affordable =
        std::min(std::sqrt(kMostWork / step_reach(prior)), kMostStatesForPeaks);
    states = std::fmax(states, std::fmin(0.5 / peak_width(echo, pulses), affordable));
  }
  // Few lags make a broad echo's peak as wide as its spectrum, whatever its top is like.
  pulses = coherent_pulses(echo, pulses);
  if (const Index lags = significant_lags(echo, pulses); lags < pulses) {
    const double resolving = use == GridUse::integral ? 0.16 / peak_width(echo, pulses) : 0;
    pulses = std::lround(std::fmin(std::fmax(static_cast<double>(2 * lags) / 3, resolving),
                                   static_cast<double>(pulses)));
  }
  if (walk == nullptr) {
    // The lattice has fast paths for these two sizes.
    states = std::max(states, static_cast<double>(2 * pulses)) > 40 ? 64 : 32;
    return circle_grid(std::max<Index>(std::lround(states), padded_row(2 * pulses)));
  }
  // The walk has a fast path for 32 states, which is worth a tenth of the resolution.
  if (!paper && states > 32 && states < 36) states = 32;
  if (!paper) states = std::min<double>(states, kMostStatesBeforeRefinement);
  // A periodogram's main lobe is 2 / pulses wide.
  states = std::max(states, static_cast<double>((paper ? 4 : 3) * pulses));
  return circle_grid(padded_row(std::lround(states)));
}

}  // namespace freqtrack::detail
