// The frequencies at which a likelihood is tabulated, and how fine a model needs them.
#pragma once

#include <type_traits>

#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"
#include "model/parts.hpp"
#include "support/buffer.hpp"

namespace freqtrack::detail {

/// Evenly spaced frequencies, on a circle or an interval.
struct StateGrid {
  Index states = 0;
  double origin = 0;
  double spacing = 0;
  Index cycles = 1;  ///< Round the circle; 0 for an interval.

  [[nodiscard]] bool circular() const { return cycles > 0; }
  [[nodiscard]] Index stride() const { return padded_row(states); }
  [[nodiscard]] double frequency(Index state) const {
    return origin + spacing * static_cast<double>(state);
  }
  /// On an interval, the first gate is within Nyquist.
  [[nodiscard]] bool may_start_at(Index state) const {
    return circular() || (frequency(state) > -0.5 && frequency(state) <= 0.5);
  }
};

/// In a table of log-likelihoods by state.
inline constexpr double kImpossible = -1e30;

/// Any step keeps this probability, so that no underflow can lose a strong, distant gate.
template <class T>
inline constexpr T kStepFloor = static_cast<T>(std::is_same_v<T, float> ? 1e-15 : 1e-120);

/// The least weight of a state. It is below two floored steps, so a path would rather jump.
template <class T>
inline constexpr T kWeightFloor = static_cast<T>(std::is_same_v<T, float> ? 1e-36 : 1e-280);

/// Whether marginals of this mean variance are wide enough for the grid to place their means.
inline bool grid_resolves(const StateGrid& grid, double variance) {
  return variance > 0.25 * grid.spacing * grid.spacing;
}

/// Beyond the paper's model a refinement recovers what a coarse grid loses, at less cost.
inline constexpr Index kMostStatesBeforeRefinement = 64;

/// What the grid has to resolve.
enum class GridUse : std::uint8_t {
  basin,     ///< Only which peak each gate is on: a refinement follows.
  integral,  ///< The peaks' shapes too, for a likelihood or a posterior.
};

/// States in (-0.5, 0.5], zero among them.
StateGrid circle_grid(Index states);

/// The grid that the caller named, or a circle fine enough for the model.
StateGrid choose_grid(const Grid& requested, const Echo& echo, const Prior& prior, Index pulses,
                      GridUse use);

/// The standard deviation of one typical gate's estimate, from its Fisher information.
double peak_width(const Echo& echo, Index pulses);

/// A walk's variance over that of one typical gate's estimate. Steps show in the data above one.
double step_to_error_ratio(const Echo& echo, const Prior& prior, Index pulses);

/// An estimate within a sixteenth of a cycle is surely on its own peak.
inline constexpr double kClearVariance = 0.004;

/// The variance of one independent sample's frequency, over `kClearVariance`.
double weakness(const Echo& echo, Index pulses);
inline bool is_weak(const Echo& echo, Index pulses) { return weakness(echo, pulses) > 1; }

/// How many lags of the inverse covariance matter. A broad echo forgets its phase within a long
/// ensemble, and is then taken as the autoregression of one order less.
Index significant_lags(const Echo& echo, Index pulses);

/// The share of the circle that one step can reach in single precision.
double step_reach(const Prior& prior);

}  // namespace freqtrack::detail
