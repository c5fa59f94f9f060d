// Bounded BFGS with Powell's damping (Nocedal and Wright, Numerical Optimization, chapters 6, 18).
#pragma once

#include <Eigen/Core>
#include <functional>

namespace freqtrack::detail {

struct Evaluation {
  double value = 0;
  double slack = 0;  ///< A gain this small is rounding, or of no use.
  Eigen::VectorXd gradient;
  Eigen::MatrixXd information =
      {};  ///< Optional: stands in for the Hessian of the first variables.
};

struct BoxProblem {
  std::function<Evaluation(const Eigen::VectorXd&)> evaluate;
  /// Called with the value, just after evaluating the start or a point that lowers it.
  std::function<void(double)> accept;
  Eigen::VectorXd low;
  Eigen::VectorXd high;
  Eigen::MatrixXd curvature;  ///< A guess at the Hessian, to fall back on.
  double tolerance = 0;       ///< It stops when no more than this is left to gain.
};

/// BFGS within bounds, for a few variables of unit scale. Returns whether it converged.
/// It starts from `x` and `hessian`, and leaves in them the result and what it learnt.
bool minimize(const BoxProblem& problem, Eigen::VectorXd& x, Eigen::MatrixXd& hessian);

}  // namespace freqtrack::detail
