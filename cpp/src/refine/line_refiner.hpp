// The maximum a posteriori along a line, by Newton's method or steepest descent on
//   sum of -log p(gate t | x[t]) + sum of stiffness[t] * difference(x, t)^2 / 2
#pragma once

#include <algorithm>

#include "echo/echo_law.hpp"
#include "freqtrack/options.hpp"
#include "refine/banded.hpp"

namespace freqtrack::detail {

/// Minimizes the law's cost plus the prior's penalty over continuous frequencies, from a start
/// in the right basin. Arrays of frequencies are padded.
template <class T>
class LineRefiner {
 public:
  struct Problem {
    const EchoLaw<T>& law;
    GateStatistics<T>& statistics;
    const Prior& prior;
    Index pulses;
    const float* log_odds = nullptr;  ///< Optional: a smooth prior is loose between stretches.
    /// How far a gate may lie off the track unforced, as a share of its own variance.
    double scatter = 0;
  };

  /// Minus the log evidence is their sum.
  struct Laplace {
    double criterion;
    double rest;
  };

  explicit LineRefiner(Index max_gates);

  /// Returns whether a stopping rule was met. `Refine::none` only prepares `variance`.
  bool refine(const Problem& problem, Refine method, double* frequency);

  /// For a smooth prior and a start that may be anywhere. It succeeds only if every few gates
  /// support the result and none needs a looser prior, so that a chain could find no better track.
  /// It then gives each gate's log ratio there.
  bool refine_if_clear(const Problem& problem, double* frequency, float* log_ratio);

  /// Minus the log evidence of a smooth prior, by Laplace's approximation.
  Laplace laplace(const Problem& problem, double* frequency);

  /// Each gate's variance by Laplace's approximation, with the penalty that `refine` left.
  void variance(const Problem& problem, const double* frequency, double* out);

 private:
  void set_stiffness(const Problem& problem, const double* frequency);
  double keep_start(const Problem& problem, const double* frequency);
  [[nodiscard]] bool is_supported() const;
  void loosen_gaps(const float* log_odds, double variance);
  bool relax_where_misfit(const Problem& problem, const double* frequency);
  double criterion(const Problem& problem, const double* frequency);
  void set_gradient(const double* frequency);
  bool solve(bool convex);
  // These two follow a call of `criterion`, which gave `value`.
  bool newton(const Problem& problem, double small_gain, double value, double* frequency);
  bool steepest_descent(const Problem& problem, double value, double* frequency);
  double search_line(const Problem& problem, double length, double& value, double* frequency);

  Index gates_ = 0;
  Index pulses_ = 0;
  int order_ = 1;
  bool lacks_penalty_ = false;
  double rounding_ = 0;  ///< Of the last criterion.
  BandedSystem system_;
  Buffer<T> cost_;
  Buffer<T> slope_;
  Buffer<T> curvature_;
  Buffer<T> start_cost_;
  Buffer<double> start_;
  Buffer<double> stiffness_;
  Buffer<double> diagonal_;
  Buffer<double> force_;
  Buffer<double> gradient_;
  Buffer<double> last_gradient_;
  Buffer<double> step_;
  Buffer<double> trial_;
};

}  // namespace freqtrack::detail
