#include "chain/field_beliefs.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "echo/gate_snr.hpp"
#include "support/flush_denormals.hpp"

namespace freqtrack::detail {
namespace {

// A frame holds a value for each gate and state, and the refinement makes up for few states.
constexpr Index kMostStates = 32;
// An echo is one that reaches this signal-to-noise ratio, summed over the pulses. It is lower
// than along a line, since more neighbours can confirm it.
constexpr double kDetectableSnr = 1.5;
// A larger frame weighs its gates twice, which costs less than a second table would in memory.
constexpr Index kMostKeptWeights = Index{1} << 23U;
constexpr float kOwnLineSupport = 0.6F;  // The other lines have their say in each prediction too.

StateGrid field_grid(const FieldModel& model, Index pulses, const Grid& requested) {
  Index states = 0;
  for (const Prior& prior : model.priors) {
    states = std::max(states,
                      choose_grid(requested, model.echo, prior, pulses, GridUse::integral).states);
  }
  pulses = significant_lags(model.echo, coherent_pulses(model.echo, pulses));
  if (requested.states == 0)
    states = std::min(states, std::max(kMostStates, padded_row(3 * pulses)));
  return circle_grid(states);
}

/// Up to what relative power the probe's least SNR can change a gate's weights, if nothing else
/// sets it apart from the law.
double probe_reach(const FieldModel& model, double least_snr) {
  if (is_tone(model.echo) || has_covariance(model.echo) || model.weight != 1) return kInfinity;
  return power_for_snr(as_spread(model.echo).snr, least_snr);
}

}  // namespace

template <class T>
FieldBeliefs<T>::FieldBeliefs(const FieldModel& model, const FrameShape& shape, Index pulses,
                              const Options& options, Team& team)
    : shape_(shape),
      grid_(field_grid(model, pulses, options.grid)),
      odds_(model.echo, 1 / model.weight, kOwnLineSupport),
      team_(team),
      law_(make_echo_law<T>(model.echo, {pulses, options.clutter, grid_, model.weight})),
      probe_(make_echo_law<T>(
          as_probe(model.echo),
          {pulses, options.clutter, grid_, 1, kDetectableSnr / static_cast<double>(pulses)})),
      chain_(model.priors, shape, grid_, team, shape.size() * grid_.stride() <= kMostKeptWeights),
      probe_reach_(chain_.keeps_weights()
                       ? probe_reach(model, kDetectableSnr / static_cast<double>(pulses))
                       : kInfinity) {
  if (probe_reach_ < kInfinity) {
    const Index size = shape.lines * padded(shape.gates);
    log_scale_ = Buffer<T>(size);
    relative_power_ = Buffer<T>(size);
    valid_ = Buffer<std::uint8_t>(size);
  }
  for (int i = 0; i < team.size(); ++i)
    workers_.push_back({law_->make_statistics(shape.gates), Buffer<float>(shape.gates)});
}

template <class T>
void FieldBeliefs<T>::propagate(Frame& frame) {
  team_.for_each(shape_.lines, [&](Index line, int worker) { weigh_line(frame, line, worker); });
  chain_.pass_across();
  team_.for_each(shape_.lines, [&](Index line, int worker) { pass_along(frame, line, worker); });
}

template <class T>
typename FieldBeliefs<T>::Weighed FieldBeliefs<T>::weighed(Index line) {
  const Index first = line * padded(shape_.gates);
  return {&log_scale_[first], &relative_power_[first], &valid_[first]};
}

template <class T>
void FieldBeliefs<T>::weigh_line(Frame& frame, Index line, int worker) {
  GateStatistics<T>& statistics = workers_[worker].statistics;
  T* log_scale = chain_.marginals(worker).log_scale.data();
  law_->measure(frame.line(line), statistics);
  law_->weigh(statistics, chain_.weights(line), log_scale);
  const std::uint8_t* valid = statistics.valid.data();
  std::transform(valid, valid + shape_.gates, &frame.role[line * shape_.gates],
                 [](std::uint8_t own) { return own != 0 ? Role::valid : Role::invalid; });
  if (probe_reach_ == kInfinity) return;
  const Weighed kept = weighed(line);
  std::copy_n(log_scale, padded(shape_.gates), kept.log_scale);
  std::copy_n(statistics.relative_power.data(), shape_.gates, kept.relative_power);
  std::copy_n(valid, shape_.gates, kept.valid);
}

template <class T>
void FieldBeliefs<T>::pass_along(Frame& frame, Index line, int worker) {
  const FlushDenormals flush;
  const Index first = line * shape_.gates;
  const GateRun run = frame.line(line);
  GateStatistics<T>& statistics = workers_[worker].statistics;
  Marginals<T>& marginals = chain_.marginals(worker);
  T* weights = marginals.weights.data();
  Weighed probed{marginals.log_scale.data(), statistics.relative_power.data(),
                 statistics.valid.data()};
  if (!chain_.keeps_weights()) {
    law_->measure(run, statistics);
    law_->weigh(statistics, weights, probed.log_scale);
  }
  chain_.pass_along(line, worker, frame.frequency + first, &frame.variance[first]);

  if (probe_reach_ < kInfinity) {
    probe_weak_gates(run, line, statistics);
    weights = chain_.weights(line);
    probed = weighed(line);
  } else {
    probe_->measure(run, statistics);
    probe_->weigh(statistics, weights, probed.log_scale);
  }
  float* predicted = workers_[worker].predicted.data();
  chain_.predict(line, worker, weights, {probed.log_scale, predicted});
  odds_.to_odds(probed.relative_power, probed.valid, shape_.gates, predicted);
  std::copy_n(predicted, shape_.gates, &frame.own_odds[first]);
}

/// Turns the line's kept weights into the probe's, a padded block of gates at a time.
template <class T>
void FieldBeliefs<T>::probe_weak_gates(const GateRun& run, Index line,
                                       GateStatistics<T>& statistics) {
  const Weighed kept = weighed(line);
  const auto reach = static_cast<T>(probe_reach_);
  const auto is_weak_block = [&](Index first) {
    int weak = 0;
    for (Index t = first; t < std::min(first + kPadding, run.gates); ++t)
      weak |= kept.valid[t] & int{kept.relative_power[t] < reach};
    return weak != 0;
  };
  for (Index end = 0; end < run.gates; end += kPadding) {
    const Index begin = end;
    while (end < run.gates && is_weak_block(end)) end += kPadding;
    if (end == begin) continue;
    probe_->measure(run.slice(begin, std::min(end, run.gates) - begin), statistics);
    probe_->weigh(statistics, chain_.weights(line) + begin * grid_.stride(),
                  kept.log_scale + begin);
  }
}

template class FieldBeliefs<float>;
template class FieldBeliefs<double>;

}  // namespace freqtrack::detail
