#include "refine/line_refiner.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "chain/steps.hpp"
#include "detect/stretches.hpp"
#include "model/penalty.hpp"
#include "refine/newton_step.hpp"
#include "support/array_map.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {
namespace {

constexpr int kMostNewtonSteps = 500;
constexpr int kMostGradientSteps = 20000;
constexpr int kMostHalvings = 30;
constexpr int kMostRelaxations = 3;
constexpr Index kShortestLooseGap = 8;  // Fewer gates are a fade, in which no chain strays far.

/// In widths of a periodogram's lobe. The error after a Newton step this short is its square.
template <class T>
constexpr double kShortStep = std::is_same_v<T, float> ? 1e-2 : 1e-5;

/// In nats.
template <class T>
constexpr double kSmallGain = std::is_same_v<T, float> ? 1e-3 : 1e-9;
constexpr double kEvidenceGain = 0.1;
constexpr double kQuadraticGain = 0.01;  // A gate; a step worth more may outrun a narrow peak.

}  // namespace

template <class T>
LineRefiner<T>::LineRefiner(Index max_gates)
    : system_(max_gates),
      cost_(max_gates),
      slope_(max_gates),
      curvature_(max_gates),
      start_cost_(max_gates),
      start_(max_gates),
      stiffness_(max_gates),
      diagonal_(max_gates),
      force_(max_gates + 4),
      gradient_(max_gates),
      last_gradient_(max_gates),
      step_(max_gates),
      trial_(max_gates) {}

template <class T>
bool LineRefiner<T>::refine(const Problem& problem, Refine method, double* frequency) {
  const Index gates = problem.statistics.gates;
  std::fill(frequency + gates, frequency + padded(gates), 0.0);
  // A walk's penalty follows from the track alone, and `variance` may never ask for it.
  lacks_penalty_ = method == Refine::none && is_walk(problem.prior);
  if (!lacks_penalty_) set_stiffness(problem, frequency);
  if (method == Refine::none) return true;
  const auto descend_from = [&](double value) {
    return method == Refine::newton ? newton(problem, kSmallGain<T>, value, frequency)
                                    : steepest_descent(problem, value, frequency);
  };
  const auto descend = [&] { return descend_from(criterion(problem, frequency)); };
  if (order_ == 1) {
    if (tail_of(problem.prior) == 0) return descend();
    descend();
    set_stiffness(problem, frequency);
    return descend();
  }
  const double value = keep_start(problem, frequency);
  bool converged = descend_from(value);
  for (int i = 0; i < kMostRelaxations && relax_where_misfit(problem, frequency); ++i) {
    std::copy_n(start_.data(), gates_, frequency);
    converged = descend();
  }
  return converged;
}

template <class T>
bool LineRefiner<T>::refine_if_clear(const Problem& problem, double* frequency, float* log_ratio) {
  set_stiffness(problem, frequency);
  std::fill(frequency + gates_, frequency + padded(gates_), 0.0);
  const double value = keep_start(problem, frequency);
  if (!is_supported() || !newton(problem, kSmallGain<T>, value, frequency) ||
      relax_where_misfit(problem, frequency) || !is_supported())
    return false;
  for (Index t = 0; t < gates_; ++t)
    log_ratio[t] = static_cast<float>(-std::max(cost_[t], T(-1e30)));
  return true;
}

template <class T>
double LineRefiner<T>::keep_start(const Problem& problem, const double* frequency) {
  const double value = criterion(problem, frequency);
  std::copy_n(frequency, gates_, start_.data());
  std::copy_n(cost_.data(), gates_, start_cost_.data());
  return value;
}

template <class T>
bool LineRefiner<T>::is_supported() const {
  constexpr T kLeastSupport = 6;  // Nats over noise, in any four gates.
  const Index windows = gates_ - 3;
  const auto cost = [&](Index offset) { return array(cost_.data() + offset, windows); };
  return windows > 0 && (cost(0) + cost(1) + cost(2) + cost(3)).maxCoeff() < -kLeastSupport;
}

template <class T>
typename LineRefiner<T>::Laplace LineRefiner<T>::laplace(const Problem& problem,
                                                         double* frequency) {
  set_stiffness(problem, frequency);
  std::fill(frequency + gates_, frequency + padded(gates_), 0.0);
  newton(problem, kEvidenceGain, criterion(problem, frequency), frequency);
  const double value = criterion(problem, frequency);
  std::fill_n(gradient_.data(), gates_, 0.0);
  if (!solve(false)) solve(true);
  double result = (system_.log_determinant() - std::log(2 * kPi)) / 2;
  if (gates_ > 2) result -= static_cast<double>(gates_ - 2) * std::log(stiffness_[0]) / 2;
  if (gates_ > 1) {
    result += std::log(kFirstSlopeDeviation) +
              square(difference(1, frequency) / kFirstSlopeDeviation) / 2;
  }
  return {value, result};
}

template <class T>
void LineRefiner<T>::variance(const Problem& problem, const double* frequency, double* out) {
  if (lacks_penalty_) set_stiffness(problem, frequency);
  criterion(problem, frequency);
  std::fill_n(gradient_.data(), gates_, 0.0);
  if (solve(false) || solve(true)) {
    system_.inverse_diagonal(out);
  } else {
    std::fill_n(out, gates_, kUniformVariance);  // An absurd model overflowed the curvature.
  }
}

template <class T>
void LineRefiner<T>::set_stiffness(const Problem& problem, const double* frequency) {
  lacks_penalty_ = false;
  gates_ = problem.statistics.gates;
  pulses_ = problem.pulses;
  order_ = order_of(problem.prior);
  const double variance = penalty_variance(problem.prior);
  const double tail = tail_of(problem.prior);
  std::fill_n(stiffness_.data(), gates_, stiffness_at(variance, 0, 0));
  double* stiffness = stiffness_.data();
  for (Index t = 0, end = tail > 0 ? gates_ - 1 : 0; t < end; ++t)
    stiffness[t] = stiffness_at(variance, tail, difference(1, frequency + t));
  if (order_ == 2 && problem.log_odds != nullptr) loosen_gaps(problem.log_odds, variance);
  std::fill(trial_.data() + gates_, trial_.data() + padded(gates_), 0.0);
}

/// Whatever way the chain took through a gap, it must not bend the track at the gap's ends.
template <class T>
void LineRefiner<T>::loosen_gaps(const float* log_odds, double variance) {
  Index gap = 0;
  const auto loosen_until = [&](Index end) {
    if (end - gap < kShortestLooseGap) return;
    std::fill(&stiffness_[std::max<Index>(gap - 2, 0)], &stiffness_[end],
              relaxed_stiffness(variance, 0));
  };
  for_each_stretch(log_odds, gates_, [&](Index begin, Index end) {
    loosen_until(begin);
    gap = end;
  });
  if (gap > 0) loosen_until(gates_);
}

template <class T>
bool LineRefiner<T>::relax_where_misfit(const Problem& problem, const double* frequency) {
  criterion(problem, frequency);
  bool relaxed = false;
  const auto losses = array(cost_.data(), gates_) - array(start_cost_.data(), gates_);
  // Three times what scatter alone loses on average is still chance.
  const double tolerated = kMisfitLoss + 1.5 * kMisfitSpan * problem.scatter;
  if (gates_ == 0 || losses.maxCoeff() < static_cast<T>(tolerated / kMisfitSpan)) return false;
  for (Index first = 0; first + kMisfitSpan <= gates_; ++first) {
    double loss = 0;
    for (Index t = first; t < first + kMisfitSpan; ++t) loss += losses[t];
    if (loss < tolerated) continue;
    const Index end = std::min(first + kMisfitSpan, gates_ - 2);
    for (Index t = std::max<Index>(first - 2, 0); t < end; ++t) {
      const double loose = relaxed_stiffness(variance_of(problem.prior), difference(2, &start_[t]));
      relaxed = relaxed || loose < stiffness_[t];
      stiffness_[t] = loose;
    }
  }
  return relaxed;
}

template <class T>
double LineRefiner<T>::criterion(const Problem& problem, const double* frequency) {
  problem.law.evaluate(problem.statistics, frequency, cost_.data(), slope_.data(),
                       curvature_.data());
  const auto cost = array(cost_.data(), gates_);
  const Index terms = std::max<Index>(gates_ - order_, 0);
  const auto x = [&](Index offset) { return array(frequency + offset, terms); };
  const auto stiffness = array(stiffness_.data(), terms);
  const double penalty = order_ == 1 ? (stiffness * (x(1) - x(0)).square()).sum()
                                     : (stiffness * (x(2) - 2 * x(1) + x(0)).square()).sum();
  rounding_ = 2 * std::numeric_limits<T>::epsilon() * cost.abs().sum() + 1e-13 * penalty;
  std::copy_n(cost_.data(), gates_, diagonal_.data());
  return array(diagonal_.data(), gates_).sum() + penalty / 2;
}

template <class T>
void LineRefiner<T>::set_gradient(const double* frequency) {
  // force[t + 2] is that of the difference which starts at t, with zeros beyond both ends.
  const Index terms = std::max<Index>(gates_ - order_, 0);
  const auto x = [&](Index offset) { return array(frequency + offset, terms); };
  const auto force = [&](Index offset) { return array(force_.data() + 2 - offset, gates_); };
  std::copy_n(slope_.data(), gates_, gradient_.data());
  force_[0] = force_[1] = force_[terms + 2] = force_[terms + 3] = 0;
  if (order_ == 1) {
    array(force_.data() + 2, terms) = array(stiffness_.data(), terms) * (x(1) - x(0));
    array(gradient_.data(), gates_) += force(1) - force(0);
  } else {
    array(force_.data() + 2, terms) = array(stiffness_.data(), terms) * (x(2) - 2 * x(1) + x(0));
    array(gradient_.data(), gates_) += force(2) - 2 * force(1) + force(0);
  }
}

/// Newton's step. Away from a peak the Hessian is indefinite, unless it is made convex.
template <class T>
bool LineRefiner<T>::solve(bool convex) {
  std::copy_n(curvature_.data(), gates_, diagonal_.data());
  for (Index t = 0; convex && t < gates_; ++t) {
    diagonal_[t] = convexified(curvature_[t], slope_[t], pulses_);
  }
  array(step_.data(), gates_) = -array(gradient_.data(), gates_);
  return system_.solve(order_, diagonal_.data(), stiffness_.data(), gates_, step_.data());
}

/// Halves `length` until a move along the step does not raise the criterion, and makes that move.
/// Returns the length, or zero if there is none.
template <class T>
double LineRefiner<T>::search_line(const Problem& problem, double length, double& value,
                                   double* frequency) {
  const double tolerated = value + rounding_;
  for (int halving = 0; halving < kMostHalvings; ++halving, length /= 2) {
    array(trial_.data(), gates_) = array(frequency, gates_) + length * array(step_.data(), gates_);
    const double reached = criterion(problem, trial_.data());
    if (reached <= tolerated) {
      value = reached;
      std::copy_n(trial_.data(), gates_, frequency);
      return length;
    }
  }
  return 0;
}

template <class T>
bool LineRefiner<T>::newton(const Problem& problem, double small_gain, double value,
                            double* frequency) {
  const auto step = array(step_.data(), gates_);
  for (int iteration = 0; iteration < kMostNewtonSteps; ++iteration) {
    if (iteration > 8) checkpoint();
    set_gradient(frequency);
    const bool exact = solve(false);
    if (!exact && !solve(true)) return false;
    const double longest = step.abs().maxCoeff();
    const double gain = -(array(gradient_.data(), gates_) * step).sum();
    const bool is_short = longest * static_cast<double>(pulses_) < kShortStep<T>;
    if (exact && is_short && gain < kQuadraticGain * static_cast<double>(gates_)) {
      array(frequency, gates_) += step;
      return true;
    }
    if (gain < small_gain) return true;
    const double before = value;
    const double length = std::min(1.0, longest_step(problem.pulses) / longest);
    const double moved = search_line(problem, length, value, frequency);
    // The criterion's rounding hides any further gain.
    const bool hidden = is_short || gain < 100 * rounding_;
    if (moved == 0 || (value >= before && hidden)) return hidden;
  }
  return false;
}

/// Each step's first length is Barzilai and Borwein's.
template <class T>
bool LineRefiner<T>::steepest_descent(const Problem& problem, double value, double* frequency) {
  const auto gradient = array(gradient_.data(), gates_);
  auto previous = array(last_gradient_.data(), gates_);
  double length = 0;
  int idle_steps = 0;
  for (int iteration = 0; iteration < kMostGradientSteps; ++iteration) {
    checkpoint();
    set_gradient(frequency);
    const double steepest = gradient.abs().maxCoeff();
    if (steepest == 0) return true;
    const double most = longest_step(problem.pulses) / steepest;
    const double bend = length > 0 ? (previous * (previous - gradient)).sum() : 0;
    length = bend > 0 ? std::min(length * previous.square().sum() / bend, most) : most / 16;
    previous = gradient;
    array(step_.data(), gates_) = -gradient;
    const double before = value;
    length = search_line(problem, length, value, frequency);
    idle_steps = before - value < kSmallGain<T> + rounding_ ? idle_steps + 1 : 0;
    if (length == 0 || idle_steps == 10) return true;
  }
  return false;
}

template class LineRefiner<float>;
template class LineRefiner<double>;

}  // namespace freqtrack::detail
