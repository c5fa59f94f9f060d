// The weights of a law of direction, eps + (1 - eps) q^-pulses / det R, from its forms q. Whole
// powers replace most of the logarithms and exponentials.
#pragma once

#include "echo/gate_snr.hpp"
#include "model/state_grid.hpp"
#include "simd/derivatives.hpp"
#include "simd/tiles.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// By repeated squaring.
template <class V, std::size_t Count>
FREQTRACK_INLINE void raise(V (&values)[Count], Index exponent) {
  for (; (exponent & 1) == 0; exponent >>= 1) {
    for (V& value : values) value *= value;
  }
  if (exponent == 1) return;
  V bases[Count];
  for (std::size_t i = 0; i < Count; ++i) bases[i] = values[i];
  for (Index rest = exponent >> 1; rest > 0; rest >>= 1) {
    for (V& base : bases) base *= base;
    for (std::size_t i = 0; i < Count && (rest & 1) == 1; ++i) values[i] *= bases[i];
  }
}

/// A larger grid needs the general way's checkpoints.
inline constexpr Index kMostFormStates = 256;

/// Whether `weigh_forms` takes this grid.
inline bool suits_forms(const StateGrid& grid) {
  return grid.cycles == 1 && grid.states == grid.stride() && grid.states <= kMostFormStates;
}

/// A vector of gates.
template <class T>
struct FormBlock {
  const Vec<T>* forms;  ///< q, by state.
  Index states;
  Index gates;  ///< That are left in the run.
  Vec<T> log_determinant;
  Vec<T> weight;  ///< The power to which a gate's likelihood is raised.
};

/// Gives the gates' rows of weights. Returns false, and does nothing, where a tempered
/// likelihood would have to keep what is lost to underflow here.
template <class T>
FREQTRACK_INLINE bool weigh_forms(const FormBlock<T>& block, Index pulses, T* rows, T* log_scale) {
  using V = Vec<T>;
  V lowest[4] = {block.forms[0], block.forms[1], block.forms[2], block.forms[3]};
  for (Index p = 4; p < block.states; p += 4) {
    for (Index i = 0; i < 4; ++i) lowest[i] = min(lowest[i], block.forms[p + i]);
  }
  const V least = min(min(lowest[0], lowest[1]), min(lowest[2], lowest[3]));
  // At the peak, the echo has this share of the likelihood and the outliers the rest.
  const V odds = T(kLogEchoOdds) - static_cast<T>(pulses) * log(least) - block.log_determinant;
  const V lesser = exp(-abs(odds));  // The odds for the less likely of the two.
  const V share = (odds > 0 ? lesser : splat(T(1))) / (1 + lesser);
  const auto informative = block.weight > 0;
  const V outliers = informative ? max(share, splat(kWeightFloor<T>)) : splat(T(1));
  const bool tempered = across_lanes<Max>(block.weight * abs(1 - block.weight))[0] > 0;
  if (tempered && across_lanes<Min>(outliers)[0] <= kWeightFloor<T>) return false;
  for (Index p = 0; p < block.states; p += kTile<T>) {
    Tile<T> shapes;
    for (Index i = 0; i < kTile<T>; i += 2) {
      // One division serves two states.
      const V shared = least / (block.forms[p + i] * block.forms[p + i + 1]);
      shapes[i] = shared * block.forms[p + i + 1];
      shapes[i + 1] = shared * block.forms[p + i];
    }
    raise(shapes, pulses);
    for (V& shape : shapes) shape = shape * (1 - outliers) + outliers;
    for (Index i = 0; i < kTile<T> && tempered; ++i) shapes[i] = exp(block.weight * log(shapes[i]));
    store_columns(shapes, block.states, block.gates, rows + p);
  }
  const V log_total = max(odds, V{}) + log(1 + lesser);
  store(log_scale, informative ? block.weight * (log_total + T(kLogOutlierShare)) : V{});
  return true;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
