// A prior as a Markov chain over a grid. It sees tables of likelihoods, never I/Q.
// Tables are (gates, grid.stride()), aligned; their padding is zero, or kImpossible in logs.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <type_traits>

#include "freqtrack/model.hpp"
#include "model/state_grid.hpp"
#include "simd/instruction_set.hpp"
#include "simd/target.hpp"

namespace freqtrack::detail {

/// By the logarithms of the variance, and of the tail or the jitter.
using PriorGradient = std::array<double, 2>;

struct ChainPass {
  double log_evidence = 0;
  double floor_mass = 0;  ///< Posterior mass that only the two floors carry; 0 if all is exact.
};

/// Where each gate's log-likelihood ratio goes, at the frequency that the other gates predict: the
/// log of its weights' mean under the cavity, plus its scale. Both arrays are padded.
template <class T>
struct Predictions {
  const T* log_scale = nullptr;
  float* log_ratio = nullptr;
};

/// Two tables that the caller needs next, with a row for each gate. A chain may fetch them as it
/// goes: it waits for arithmetic, and memory is idle meanwhile.
template <class T>
struct Upcoming {
  std::array<const T*, 2> tables{};
  Index step = 0;  ///< From row to row; zero if there are none.

  FREQTRACK_INLINE void fetch(Index gate, Index stride) const {
    constexpr Index kCacheLine = 64 / sizeof(T);
    for (Index p = 0; p < stride && step != 0; p += kCacheLine) {
      for (const T* table : tables)
        __builtin_prefetch(table + gate * step + std::min(p + kCacheLine, stride) - 1, 0, 2);
    }
  }
};

/// Immutable, so threads share one.
template <class T>
class Chain {
 public:
  virtual ~Chain() = default;

  /// Elements of scratch that `smooth` needs, whatever the prior's parameters are.
  [[nodiscard]] virtual Index scratch_size(Index gates) const = 0;

  /// Forward-backward. `cavity` gets what all the other gates say of each gate, scaled so that
  /// cavity * weights is the marginal. Adds the gradient of the log evidence, unless it is null.
  virtual ChainPass smooth(const T* weights, Index gates, T* cavity, T* scratch,
                           PriorGradient* gradient) const = 0;

  /// The cavities alone, each up to a factor of its own, which may cost less.
  virtual void find_cavities(const T* weights, Index gates, T* cavity, T* scratch,
                             Upcoming<T> /*upcoming*/) const {
    smooth(weights, gates, cavity, scratch, nullptr);
  }

  /// The log evidence alone, at half the cost. It may overwrite `cavity`.
  virtual double filter(const T* weights, Index gates, T* cavity, T* scratch) const = 0;

  /// Each marginal's circular mean, in [-0.5, 0.5], and its mean resultant length, in padded
  /// arrays. The predictions are optional, and cost less here than alone.
  virtual void summarize(const T* weights, const T* cavity, Index gates, double* mean,
                         T* concentration, Predictions<T> predictions) const = 0;

  /// A `second_cavity`, from another direction, is optional.
  virtual void predict(const T* weights, const T* cavity, const T* second_cavity, Index gates,
                       Predictions<T> predictions) const = 0;

  /// The product of two tables as weights: each row has a top of one. `out` may be either.
  virtual void multiply(const T* table, const T* factors, Index gates, T* out) const = 0;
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

FREQTRACK_DECLARE_KERNEL(template <class T> std::unique_ptr<Chain<T>> make_chain(const Walk&,
                                                                                 const StateGrid&))
FREQTRACK_DECLARE_KERNEL(template <class T> std::unique_ptr<Chain<T>> make_chain(const Smooth&,
                                                                                 const StateGrid&))
FREQTRACK_DECLARE_KERNEL(template <class T> std::unique_ptr<PathFinder<T>> make_path_finder(
    const Walk&, const StateGrid&))

// Faster ones for the usual circles. They are null for any other grid, or a walk that they cannot
// hold.
FREQTRACK_DECLARE_KERNEL(
    template <class T> std::unique_ptr<Chain<T>> make_circle_chain(const Walk&, const StateGrid&))
FREQTRACK_DECLARE_KERNEL(template <class T> std::unique_ptr<PathFinder<T>> make_circle_path_finder(
    const Walk&, const StateGrid&))

}  // namespace freqtrack::detail
