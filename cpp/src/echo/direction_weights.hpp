// The weights of a law of direction, eps + (1 - eps) q^-pulses / det R, from its forms q. Whole
// powers replace most of the logarithms and exponentials.
#pragma once

#include "echo/gate_snr.hpp"
#include "model/state_grid.hpp"
#include "simd/derivatives.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// By repeated squaring.
template <class V, std::size_t Count>
FREQTRACK_INLINE void raise(V (&values)[Count], Index exponent) {
  for (; exponent % 2 == 0; exponent /= 2) {
    for (V& value : values) value *= value;
  }
  if (exponent == 1) return;
  V bases[Count];
  for (std::size_t i = 0; i < Count; ++i) bases[i] = values[i];
  for (Index rest = exponent / 2; rest > 0; rest /= 2) {
    for (V& base : bases) base *= base;
    for (std::size_t i = 0; i < Count && rest % 2 == 1; ++i) values[i] *= bases[i];
  }
}

/// Whether `weigh_forms` takes this grid. A large one needs the general way's checkpoints.
inline bool suits_forms(const StateGrid& grid) {
  return grid.states == grid.stride() && grid.states <= 256;
}

/// A block of gates, each with its row of q by state.
template <class T>
struct FormBlock {
  T* rows;
  Index lanes;
  Index stride;
  Vec<T> least;  ///< Of each row.
  Vec<T> log_determinant;
  Vec<T> weight;  ///< The power to which a gate's likelihood is raised.
};

/// Turns the rows into a chain's weights. Returns false, and does nothing, where a tempered
/// likelihood would have to keep what is lost to underflow here.
template <class T>
FREQTRACK_INLINE bool weigh_forms(const FormBlock<T>& block, Index pulses, T* log_scale) {
  using V = Vec<T>;
  constexpr Index kW = kLanes<T>;
  // At the peak, the echo has this share of the likelihood and the outliers the rest.
  const V odds =
      T(kLogEchoOdds) - static_cast<T>(pulses) * log(block.least) - block.log_determinant;
  const V log_total = softplus(Plain<V>{{odds}}).part[0];
  const auto informative = block.weight > 0;
  const V outliers = informative ? max(exp(-log_total), splat(kWeightFloor<T>)) : splat(T(1));
  const bool tempered = across_lanes<Max>(block.weight * abs(1 - block.weight))[0] > 0;
  if (tempered && across_lanes<Min>(outliers)[0] <= kWeightFloor<T>) return false;
  store(log_scale, informative ? block.weight * (log_total + T(kLogOutlierShare)) : V{});
  for (Index p = 0; p < block.stride; p += kW) {
    V shapes[kW];
    for (Index lane = 0; lane < kW; ++lane) {
      shapes[lane] =
          block.least[lane] / load(block.rows + std::min(lane, block.lanes - 1) * block.stride + p);
    }
    raise(shapes, pulses);
    for (Index lane = 0; lane < kW; ++lane)
      shapes[lane] = shapes[lane] * (1 - outliers[lane]) + outliers[lane];
    for (Index lane = 0; lane < kW && tempered; ++lane)
      shapes[lane] = exp(block.weight[lane] * log(shapes[lane]));
    for (Index lane = 0; lane < kW; ++lane) {
      if (lane < block.lanes) store(block.rows + lane * block.stride + p, shapes[lane]);
    }
  }
  return true;
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
