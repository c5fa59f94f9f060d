#include "fit/quasi_newton.hpp"

#include <algorithm>

#include "support/small_matrices.hpp"

namespace freqtrack::detail {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr int kMostIterations = 200;
constexpr int kScoringIterations = 4;
constexpr int kMostBacktracks = 8;
constexpr double kLongestStep = 2;

/// Newton's step over the variables that the bounds leave free, damped to a safe length.
VectorXd step_from(const BoxProblem& problem, const VectorXd& x, VectorXd gradient,
                   MatrixXd hessian) {
  for (Eigen::Index i = 0; i < x.size(); ++i) {
    if (gradient[i] > 0 ? x[i] > problem.low[i] : x[i] < problem.high[i]) continue;
    gradient[i] = 0;
    hessian.row(i).setZero();
    hessian.col(i).setZero();
    hessian(i, i) = 1;
  }
  const auto newton = [&]() -> VectorXd {
    MatrixXd copy = hessian;
    return -solve_positive(copy, gradient);
  };
  VectorXd step = newton();
  // Damping shortens the flat directions only, where scaling would stall the others too.
  for (double damping = 1e-2; step.lpNorm<Eigen::Infinity>() > kLongestStep; damping *= 2) {
    hessian.diagonal().array() += damping;
    step = newton();
  }
  return step;
}

/// With Powell's damping, which keeps the Hessian positive where the function is not convex.
void update_hessian(const VectorXd& step, VectorXd change, MatrixXd& hessian) {
  const VectorXd expected = hessian.lazyProduct(step);
  const double bend = step.dot(expected);
  if (!(bend > 0)) return;
  if (step.dot(change) < 0.2 * bend) {
    const double share = 0.8 * bend / (bend - step.dot(change));
    change = share * change + (1 - share) * expected;
  }
  hessian += change.lazyProduct(change.transpose()) / step.dot(change) -
             expected.lazyProduct(expected.transpose()) / bend;
}

}  // namespace

bool minimize(const BoxProblem& problem, VectorXd& x, MatrixXd& hessian) {
  const auto inside = [&](const VectorXd& point) -> VectorXd {
    return point.cwiseMax(problem.low).cwiseMin(problem.high);
  };
  x = inside(x);
  Evaluation here = problem.evaluate(x);
  problem.accept(here.value);
  double last_gain = 0;
  bool fresh = hessian == problem.curvature;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    // Fisher's scoring finds the neighbourhood sooner than BFGS could learn the way.
    if (const auto count = here.information.rows(); count > 0 && iteration < kScoringIterations) {
      hessian.topRows(count).setZero();
      hessian.leftCols(count).setZero();
      hessian.topLeftCorner(count, count) = here.information;
    }
    const VectorXd step = step_from(problem, x, here.gradient, hessian);
    const double slope = here.gradient.dot(step);
    const double negligible = problem.tolerance + here.slack;
    // The forecast alone is not enough: the Hessian may still overrate a flat direction.
    if (-slope / 2 < negligible * (iteration == 0 ? 0.01 : 1) && last_gain < 10 * negligible) {
      return true;
    }
    double length = 1;
    VectorXd trial;
    Evaluation there;
    int backtracks = 0;
    for (; backtracks < kMostBacktracks; ++backtracks) {
      trial = inside(x + length * step);
      there = problem.evaluate(trial);
      if (there.value < here.value && there.gradient.allFinite()) break;
      if (-slope * length < negligible) backtracks = kMostBacktracks - 1;
      const double rise = there.value - here.value - slope * length;
      length *= std::fmin(std::fmax(-slope * length / (2 * rise), 0.1), 0.5);
    }
    if (backtracks == kMostBacktracks) {
      // Nothing lower lies along a step whose promise has shrunk below the tolerance.
      if (fresh || -slope < 4 * negligible) return -slope * length < negligible;
      hessian = problem.curvature;
      fresh = true;
      continue;
    }
    update_hessian(trial - x, there.gradient - here.gradient, hessian);
    last_gain = here.value - there.value;
    fresh = false;
    x = trial;
    here = there;
    problem.accept(here.value);
  }
  return false;
}

}  // namespace freqtrack::detail
