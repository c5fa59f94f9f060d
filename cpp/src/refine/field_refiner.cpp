#include "refine/field_refiner.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <optional>
#include <utility>

#include "detect/regions.hpp"
#include "model/penalty.hpp"
#include "refine/newton_step.hpp"
#include "support/pool.hpp"

namespace freqtrack::detail {
namespace {

constexpr int kMostFieldSteps = 100;
constexpr double kShortestStep = 1e-7;
constexpr int kMostFieldRelaxations = 2;
constexpr double kSmallGainAGate = 1e-3;  // Nats.

/// The gates of the difference that starts here, or nothing if it leaves the frame.
std::optional<std::array<Index, 3>> gates_of(const FrameShape& shape, Index gate, Index range,
                                             int direction, int order) {
  if (direction == 0) {
    if (range + order >= shape.gates) return std::nullopt;
    return {{gate, gate + 1, gate + order}};
  }
  if (shape.across(gate, order) < 0) return std::nullopt;
  return {{gate, shape.across(gate, 1), shape.across(gate, order)}};
}

double difference_at(const double* x, const std::array<Index, 3>& gates, int order) {
  const std::array<double, 3> values{x[gates[0]], x[gates[1]], x[gates[2]]};
  return difference(order, values.data());
}

}  // namespace

template <class T>
FieldRefiner<T>::FieldRefiner(const FieldModel& model, const FrameShape& shape, Index pulses,
                              int clutter, Team& team)
    : model_(model),
      shape_(shape),
      pulses_(pulses),
      team_(team),
      law_(make_echo_law<T>(model.echo, {pulses, clutter, circle_grid(2), model.weight})),
      system_(shape, model, team),
      cost_(shape.size()),
      start_cost_(shape.size()),
      start_(shape.size()),
      downhill_(shape.size()),
      step_(shape.size()),
      trial_(shape.size()) {
  for (int i = 0; i < team.size(); ++i) {
    workers_.push_back({law_->make_statistics(shape.gates), Buffer<double>(shape.gates),
                        Buffer<T>(shape.gates), Buffer<T>(shape.gates), Buffer<T>(shape.gates)});
    std::fill_n(workers_.back().frequency.data(), padded(shape.gates), 0.0);
  }
}

template <class T>
bool FieldRefiner<T>::refine(Frame& frame) {
  set_stiffness(frame);
  start_.assign(frame.frequency, frame.frequency + shape_.size());
  const double value = criterion(frame, frame.frequency);
  start_cost_ = cost_;
  bool converged = newton(frame, value);
  for (int i = 0; i < kMostFieldRelaxations && relax_where_misfit(frame); ++i) {
    converged = newton(frame, criterion(frame, frame.frequency));
  }
  return converged;
}

template <class T>
const std::vector<double>& FieldRefiner<T>::curvature(const Frame& frame) {
  criterion(frame, frame.frequency);
  return system_.curvature;
}

template <class T>
void FieldRefiner<T>::set_stiffness(const Frame& frame) {
  const double* x = frame.frequency;
  team_.for_each(shape_.lines, [&](Index line, int /*worker*/) {
    for (int d = 0; d < 2; ++d) {
      const int order = order_of(model_.priors[d]);
      const double variance = penalty_variance(model_.priors[d]);
      const double tail = tail_of(model_.priors[d]);
      for (Index range = 0, gate = line * shape_.gates; range < shape_.gates; ++range, ++gate) {
        system_.stiffness[d][gate] = 0;
        const auto gates = gates_of(shape_, gate, range, d, order);
        if (!gates) continue;
        const auto [a, b, c] = *gates;
        // A step over half a cycle is a cut that the unwrapping had to make.
        const bool whole = takes_part(frame, a) && takes_part(frame, b) && takes_part(frame, c) &&
                           std::max(std::abs(x[b] - x[a]), std::abs(x[c] - x[b])) <= 0.5;
        if (!whole) continue;
        system_.stiffness[d][gate] = stiffness_at(variance, tail, difference_at(x, *gates, order));
      }
    }
  });
}

/// As on a line. The gates concerned go back to where they started.
template <class T>
bool FieldRefiner<T>::relax_where_misfit(const Frame& frame) {
  if (order_of(model_.priors[0]) == 1 && order_of(model_.priors[1]) == 1) return false;
  Scratch<std::uint8_t> misfit(shape_.size());
  for (int d = 0; d < 2; ++d) {
    const Index step = d == 0 ? 1 : shape_.gates;
    const Index reach = (kMisfitSpan - 1) * step;
    for (Index first = 0; first + reach < shape_.size(); ++first) {
      double loss = 0;
      for (Index gate = first; gate <= first + reach; gate += step) {
        loss += cost_[gate] - start_cost_[gate];
      }
      if (loss < kMisfitLoss || (d == 0 && first % shape_.gates + reach >= shape_.gates)) continue;
      for (Index gate = first; gate <= first + reach; gate += step) misfit[gate] = 1;
    }
  }
  if (std::find(misfit.begin(), misfit.end(), 1) == misfit.end()) return false;
  bool relaxed = false;
  for (int d = 0; d < 2; ++d) {
    if (order_of(model_.priors[d]) == 1) continue;
    for (Index gate = 0; gate < shape_.size(); ++gate) {
      const auto gates = gates_of(shape_, gate, gate % shape_.gates, d, 2);
      if (!gates || misfit[(*gates)[0]] + misfit[(*gates)[1]] + misfit[(*gates)[2]] == 0) continue;
      const double loose =
          relaxed_stiffness(variance_of(model_.priors[d]), difference_at(start_.data(), *gates, 2));
      relaxed = relaxed || loose < system_.stiffness[d][gate];
      system_.stiffness[d][gate] = std::min(system_.stiffness[d][gate], loose);
    }
  }
  if (relaxed) std::copy(start_.begin(), start_.end(), frame.frequency);
  return relaxed;
}

/// It leaves each gate's cost, the curvature and minus the gradient. Statistics are measured anew
/// each time: keeping a frame's worth saves no time, and with clutter would outweigh all else.
template <class T>
double FieldRefiner<T>::criterion(const Frame& frame, const double* frequency) {
  Scratch<std::array<double, 2>> shares(shape_.lines);
  team_.for_each(shape_.lines, [&](Index line, int index) {
    Worker& worker = workers_[index];
    const Index first = line * shape_.gates;
    std::copy_n(frequency + first, shape_.gates, worker.frequency.data());
    law_->measure(frame.line(line), worker.statistics);
    law_->evaluate(worker.statistics, worker.frequency.data(), worker.cost.data(),
                   worker.slope.data(), worker.curvature.data());
    system_.apply_penalty(frequency, line, &downhill_[first], index);
    double value = 0;
    double size = 0;
    for (Index t = 0, gate = first; t < shape_.gates; ++t, ++gate) {
      const T share = takes_part(frame, gate) ? 1 : 0;
      cost_[gate] = share * worker.cost[t];
      const double penalty = frequency[gate] * downhill_[gate] / 2;
      value += cost_[gate] + penalty;
      size += std::abs(cost_[gate]) * std::numeric_limits<T>::epsilon() + 1e-13 * std::abs(penalty);
      downhill_[gate] = -downhill_[gate] - share * worker.slope[t];
      system_.curvature[gate] = share * convexified(worker.curvature[t], worker.slope[t], pulses_);
    }
    shares[line] = {value, size};
  });
  double value = 0;
  rounding_ = 0;
  for (const auto& share : shares) {
    value += share[0];
    rounding_ += share[1];
  }
  return value;
}

/// `value` is that of the last criterion, which must have been at the frame's frequencies.
template <class T>
bool FieldRefiner<T>::newton(Frame& frame, double value) {
  const Index echoes = std::count(frame.distance.begin(), frame.distance.end(), 0);
  const double small_gain = kSmallGainAGate * model_.weight * static_cast<double>(echoes);
  // Clipping one gate's step would put a kink under a stiff penalty, which holds it back anyway.
  const bool stiff = order_of(model_.priors[0]) == 2 || order_of(model_.priors[1]) == 2;
  const double most = stiff ? kInfinity : longest_step(pulses_);
  for (int iteration = 0; iteration < kMostFieldSteps; ++iteration) {
    const double gain = system_.solve(downhill_, step_);
    if (!(gain > 0 && gain < kInfinity)) return gain == 0;
    double length = 1;
    double reached = kInfinity;
    double longest = kInfinity;
    // A way down that shows no gain before it is this short is lost in the rounding.
    for (; longest > kShortestStep && !(reached <= value + rounding_); length /= 2) {
      longest = 0;
      for (Index gate = 0; gate < shape_.size(); ++gate) {
        const double step = takes_part(frame, gate) ? std::clamp(step_[gate], -most, most) : 0;
        trial_[gate] = frame.frequency[gate] + length * step;
        longest = std::max(longest, std::abs(length * step));
      }
      reached = criterion(frame, trial_.data());
    }
    if (!(reached <= value + rounding_)) return true;
    std::copy(trial_.begin(), trial_.end(), frame.frequency);
    if (std::exchange(value, reached) - reached < small_gain + rounding_) return true;
  }
  return false;
}

template class FieldRefiner<float>;
template class FieldRefiner<double>;

}  // namespace freqtrack::detail
