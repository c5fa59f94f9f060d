// The errors along one window of gates. Within the fold they come from the marginals or the
// inverse Hessian; cycle slips come from forward-backward on a circle of several cycles.
#pragma once

#include <memory>

#include "detect/echo_finder.hpp"
#include "refine/line_refiner.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {

/// Immutable.
template <class T>
class LineErrors {
 public:
  struct Workspace {
    Marginals<T> unrolled;
    Buffer<double> variance;
    Buffer<double> slip_variance;  ///< Of the fold, since the window's first valid gate.
  };

  using Found = typename EchoFinder<T>::Workspace;

  /// The finder must outlive it.
  LineErrors(const EchoFinder<T>& finder, const Prior& prior, Index pulses);

  [[nodiscard]] Workspace make_workspace(Index max_gates) const;

  /// After the finder's `find`: the variance within the fold, and that of the fold.
  void find_errors(const double* frequency, LineRefiner<T>& refiner, Found& found,
                   Workspace& work) const;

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
