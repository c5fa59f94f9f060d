// A prior as a Markov chain over a grid. It sees tables of likelihoods, never I/Q.
// Tables are (gates, grid.stride()), aligned; their padding is zero, or kImpossible in logs.
#pragma once

#include <array>
#include <memory>
#include <type_traits>

#include "chain/state_grid.hpp"
#include "freqtrack/model.hpp"

namespace freqtrack::detail {

inline constexpr double kImpossible = -1e30;

/// Any step keeps this probability, so that no underflow can lose a strong, distant gate.
template <class T>
inline constexpr T kStepFloor = static_cast<T>(std::is_same_v<T, float> ? 1e-15 : 1e-120);

/// The least weight of a state. It is below two floored steps, so a path would rather jump.
template <class T>
inline constexpr T kWeightFloor = static_cast<T>(std::is_same_v<T, float> ? 1e-36 : 1e-280);

/// By the logarithms of the variance, and of the tail or the jitter.
using PriorGradient = std::array<double, 2>;

struct ChainPass {
  double log_evidence = 0;
  double floor_mass = 0;  ///< Posterior mass that only the two floors carry; 0 if all is exact.
};

/// Immutable, so threads share one.
template <class T>
class Chain {
 public:
  virtual ~Chain() = default;

  /// Elements of scratch that `smooth` needs.
  [[nodiscard]] virtual Index scratch_size(Index gates) const = 0;

  /// Forward-backward. `cavity` gets what all the other gates say of each gate, scaled so that
  /// cavity * weights is the marginal. Adds the gradient of the log evidence, unless it is null.
  virtual ChainPass smooth(const T* weights, Index gates, T* cavity, T* scratch,
                           PriorGradient* gradient) const = 0;

  /// The forward pass alone, which gives the log evidence. It overwrites `cavity`.
  virtual double filter(const T* weights, Index gates, T* cavity, T* scratch) const = 0;

  /// Each marginal's circular mean, in [-0.5, 0.5], and its mean resultant length.
  /// The outputs are padded.
  virtual void summarize(const T* weights, const T* cavity, Index gates, double* mean,
                         T* concentration) const = 0;
};

/// The Viterbi algorithm, for a walk.
template <class T>
class PathFinder {
 public:
  virtual ~PathFinder() = default;

  /// The most probable path, unwrapped. It overwrites `log_table`.
  virtual void best_path(T* log_table, Index gates, double* frequency) const = 0;
};

template <class T>
std::unique_ptr<Chain<T>> make_chain(const Prior& prior, const StateGrid& grid);

template <class T>
std::unique_ptr<PathFinder<T>> make_path_finder(const Walk& walk, const StateGrid& grid);

}  // namespace freqtrack::detail
