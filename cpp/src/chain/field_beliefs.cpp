#include "chain/field_beliefs.hpp"

#include <Eigen/Core>
#include <algorithm>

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

/// Only a lattice asks for them.
std::unique_ptr<LitTiles> make_lit_tiles(const FieldModel& model, const FrameShape& shape,
                                         Index pulses) {
  if (!has_slopes(model) || !LitTiles::suit(model.echo)) return nullptr;
  return std::make_unique<LitTiles>(shape, model.echo, pulses);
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
      lit_(make_lit_tiles(model, shape, pulses)),
      chain_(model.priors, shape, grid_, team, shape.size() * grid_.stride() <= kMostKeptWeights,
             lit_.get()) {
  for (int i = 0; i < team.size(); ++i)
    workers_.push_back({law_->make_statistics(shape.gates), Buffer<float>(shape.gates)});
}

template <class T>
void FieldBeliefs<T>::propagate(Frame& frame) {
  team_.for_each(shape_.lines, [&](Index line, int worker) { weigh_line(frame, line, worker); });
  if (lit_) lit_->decide();

  chain_.pass_across();
  team_.for_each(shape_.lines, [&](Index line, int worker) { pass_along(frame, line, worker); });
}

template <class T>
void FieldBeliefs<T>::weigh_line(Frame& frame, Index line, int worker) {
  GateStatistics<T>& statistics = workers_[worker].statistics;
  law_->measure(frame.line(line), statistics);
  law_->weigh(statistics, chain_.weights(line), chain_.marginals(worker).log_scale.data());
  if (lit_) lit_->add_line(line, statistics.relative_power.data());
  for (Index t = 0; t < shape_.gates; ++t) {
    frame.role[line * shape_.gates + t] = statistics.valid[t] != 0 ? Role::valid : Role::invalid;
  }
}

template <class T>
void FieldBeliefs<T>::pass_along(Frame& frame, Index line, int worker) {
  const FlushDenormals flush;
  const Index first = line * shape_.gates;
  GateStatistics<T>& statistics = workers_[worker].statistics;
  Marginals<T>& marginals = chain_.marginals(worker);
  T* weights = marginals.weights.data();
  if (!chain_.keeps_weights()) {
    law_->measure(frame.line(line), statistics);
    law_->weigh(statistics, weights, marginals.log_scale.data());
  }
  chain_.pass_along(line, worker, frame.frequency + first, &frame.variance[first]);

  probe_->measure(frame.line(line), statistics);
  probe_->weigh(statistics, weights, marginals.log_scale.data());
  float* predicted = workers_[worker].predicted.data();
  chain_.predict(line, worker, predicted);
  odds_.to_odds(statistics, predicted);
  std::copy_n(predicted, shape_.gates, &frame.own_odds[first]);
}

template class FieldBeliefs<float>;
template class FieldBeliefs<double>;

}  // namespace freqtrack::detail
