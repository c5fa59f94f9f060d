// How far an estimate along one window can be trusted.
#pragma once

#include <memory>

#include "line/echo_finder.hpp"
#include "line/estimator.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// Slips add up along a line like the steps of a walk over folds. These two map that walk's
/// variance to the chance of a wrong fold, and back: linear at first, and a square root far on.
inline double slip_variance_of(double wrong) { return (1 / square(1 - wrong) - 1) / 2; }
inline double wrong_fold_of(double slip_variance) {
  return 1 - 1 / std::sqrt(1 + 2 * slip_variance);
}

/// Immutable.
template <class T>
class Assessor {
 public:
  struct Workspace {
    Marginals<T> unrolled;
    Buffer<double> variance;
    Buffer<double> slip_variance;  ///< Of the fold, since the window's first valid gate.
  };

  using Found = typename EchoFinder<T>::Workspace;

  /// The finder must outlive it.
  Assessor(const EchoFinder<T>& finder, const Prior& prior, Index pulses);

  [[nodiscard]] Workspace make_workspace(Index max_gates) const;

  /// After the finder's `find`: the variance within the fold, and that of the fold.
  void find_errors(typename Estimator<T>::Workspace& estimate, Found& found, Workspace& work) const;

 private:
  void find_slips(const double* frequency, const Found& found, Workspace& work) const;
  void unroll(const double* frequency, Index begin, Index pin, Index end, const Found& found,
              Workspace& work) const;
  [[nodiscard]] Index first_state_of_fold(double frequency) const;

  Prior prior_;
  Index pulses_;
  const EchoLaw<T>& law_;
  StateGrid grid_;
  StateGrid unrolled_grid_;  ///< A circle of several cycles, on which folds differ.
  std::unique_ptr<Chain<T>> unrolled_chain_;
};

}  // namespace freqtrack::detail
