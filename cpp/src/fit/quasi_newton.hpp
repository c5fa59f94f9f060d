#pragma once

#include <Eigen/Core>
#include <functional>

namespace freqtrack::detail {

struct Evaluation {
  double value = 0;
  double rounding = 0;  ///< How far the value can be trusted.
  Eigen::VectorXd gradient;
};

struct BoxProblem {
  std::function<Evaluation(const Eigen::VectorXd&)> evaluate;
  /// Called at the start and at each point that lowers the value; the last is the result.
  std::function<void(const Eigen::VectorXd&, double)> accept;
  Eigen::VectorXd low;
  Eigen::VectorXd high;
  Eigen::VectorXd curvature;  ///< A guess at the Hessian's diagonal.
  double tolerance = 0;       ///< It stops when no more than this is left to gain.
};

/// BFGS within bounds, for a few variables of unit scale. Returns whether it converged.
bool minimize(const BoxProblem& problem, const Eigen::VectorXd& start);

}  // namespace freqtrack::detail
