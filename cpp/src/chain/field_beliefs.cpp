#include "chain/field_beliefs.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "support/flush_denormals.hpp"

namespace freqtrack::detail {
namespace {

constexpr float kFlat = 1e-3F;     // A marginal less concentrated has no mean but its rounding.
constexpr Index kWrapMargin = 32;  // Lines repeated at each end of a full turn.
// A frame holds a value for each gate and state, and the refinement makes up for few states.
constexpr Index kMostStates = 32;
// An echo is one that reaches this signal-to-noise ratio, summed over the pulses. It is lower
// than along a line, since more neighbours can confirm it.
constexpr double kDetectableSnr = 1.5;
constexpr float kOwnLineSupport = 0.6F;  // The other lines have their say in each prediction too.

StateGrid field_grid(const FieldModel& model, Index pulses, const Grid& requested) {
  Index states = 0;
  for (const Prior& prior : model.priors) {
    states = std::max(states,
                      choose_grid(requested, model.echo, prior, pulses, GridUse::integral).states);
  }
  pulses = coherent_pulses(model.echo, pulses);
  if (requested.states == 0) states = std::min(states, std::max(kMostStates, padded(3 * pulses)));
  return circle_grid(states);
}

template <class T>
using Packet = Eigen::Array<T, kPadding, 1>;

template <class T>
Eigen::Map<const Packet<T>, Eigen::Aligned16> packet(const T* address) {
  return Eigen::Map<const Packet<T>, Eigen::Aligned16>(address);
}

template <class T>
void copy_row(const T* row, Index stride, T* out) {
  for (Index p = 0; p < stride; p += kPadding) {
    Eigen::Map<Packet<T>, Eigen::Aligned16>(out + p) = packet(row + p);
  }
}

/// Multiplies a table by another, scaling each row to a top of one and flooring it for a chain.
template <class T>
void multiply_rows(const T* factors, const StateGrid& grid, Index rows, T* table) {
  const Index stride = grid.stride();
  for (T* row = table; row < table + rows * stride; row += stride, factors += stride) {
    // A cavity may reach the inverse of the floor, so two of them could overflow.
    const auto product = [&](Index p) {
      return (packet(row + p) * packet(factors + p)).min(1 / kWeightFloor<T>);
    };
    Packet<T> top = Packet<T>::Constant(kWeightFloor<T>);
    for (Index p = 0; p < stride; p += kPadding) top = top.max(product(p));
    const T scale = 1 / top.maxCoeff();
    for (Index p = 0; p < stride; p += kPadding) {
      Eigen::Map<Packet<T>, Eigen::Aligned16>(row + p) = (product(p) * scale).max(kWeightFloor<T>);
    }
    for (Index p = grid.states; p < stride; ++p) row[p] = 0;
  }
}

}  // namespace

template <class T>
FieldBeliefs<T>::FieldBeliefs(const FieldModel& model, const FrameShape& shape, Index pulses,
                              const Options& options, ThreadPool& pool)
    : shape_(shape),
      grid_(field_grid(model, pulses, options.grid)),
      odds_(model.echo, 1 / model.weight, kOwnLineSupport),
      pool_(pool),
      law_(make_echo_law<T>(model.echo, {pulses, options.clutter, grid_, model.weight})),
      probe_(make_echo_law<T>(
          as_probe(model.echo),
          {pulses, options.clutter, grid_, 1, kDetectableSnr / static_cast<double>(pulses)})),
      chains_{make_chain<T>(model.priors[0], grid_), make_chain<T>(model.priors[1], grid_)},
      table_(shape.size() * grid_.stride()) {
  const Index longest = std::max(shape.gates, shape.lines + 2 * kWrapMargin);
  const int roomier = chains_[1]->scratch_size(longest) > chains_[0]->scratch_size(longest) ? 1 : 0;
  for (int i = 0; i < pool.size(); ++i) {
    workers_.push_back({law_->make_statistics(shape.gates),
                        Marginals<T>(grid_, *chains_[roomier], longest), Buffer<double>(longest)});
  }
}

template <class T>
void FieldBeliefs<T>::propagate(Frame& frame) {
  pool_.for_each(shape_.lines,
                 [&](Index line, int worker) { weigh_line(frame, line, workers_[worker]); });
  pool_.for_each(shape_.gates,
                 [&](Index range, int worker) { pass_across(range, workers_[worker]); });
  pool_.for_each(shape_.lines,
                 [&](Index line, int worker) { pass_along(frame, line, workers_[worker]); });
}

template <class T>
void FieldBeliefs<T>::weigh_line(Frame& frame, Index line, Worker& worker) {
  const Index first = line * shape_.gates;
  law_->measure(frame.line(line), worker.statistics);
  law_->weigh(worker.statistics, &table_[first * grid_.stride()],
              worker.marginals.log_scale.data());
  for (Index t = 0; t < shape_.gates; ++t) {
    frame.role[first + t] = worker.statistics.valid[t] != 0 ? Role::valid : Role::invalid;
  }
}

template <class T>
void FieldBeliefs<T>::pass_across(Index range, Worker& worker) {
  const Index stride = grid_.stride();
  const Index lines = shape_.lines;
  const Index margin = shape_.wraps ? std::min(kWrapMargin, lines / 2) : 0;
  const auto row = [&](Index line) { return &table_[(line * shape_.gates + range) * stride]; };
  T* input = worker.marginals.weights.data();
  T* own = input + margin * stride;
  for (Index line = 0; line < lines; ++line) copy_row(row(line), stride, own + line * stride);
  std::copy_n(own + (lines - margin) * stride, margin * stride, input);
  std::copy_n(own, margin * stride, own + lines * stride);
  T* cavity = worker.marginals.cavity.data();
  chains_[1]->smooth(input, lines + 2 * margin, cavity, worker.marginals.scratch.data(), nullptr);
  for (Index line = 0; line < lines; ++line) {
    copy_row(cavity + (margin + line) * stride, stride, row(line));
  }
}

// The weights are computed again: that costs less than a second table would in memory.
template <class T>
void FieldBeliefs<T>::pass_along(Frame& frame, Index line, Worker& worker) {
  const FlushDenormals flush;
  const Index stride = grid_.stride();
  const Index first = line * shape_.gates;
  Marginals<T>& marginals = worker.marginals;
  T* weights = marginals.weights.data();
  T* cavity = marginals.cavity.data();
  const T* across = &table_[first * stride];
  law_->measure(frame.line(line), worker.statistics);
  law_->weigh(worker.statistics, weights, marginals.log_scale.data());
  multiply_rows(across, grid_, shape_.gates, weights);
  chains_[0]->smooth(weights, shape_.gates, cavity, marginals.scratch.data(), nullptr);
  chains_[0]->summarize(weights, cavity, shape_.gates, worker.mean.data(),
                        marginals.concentration.data());

  multiply_rows(across, grid_, shape_.gates, cavity);
  probe_->measure(frame.line(line), worker.statistics);
  probe_->weigh(worker.statistics, weights, marginals.log_scale.data());
  for (Index t = 0; t < shape_.gates; ++t) {
    const auto concentration = static_cast<float>(marginals.concentration[t]);
    frame.frequency[first + t] = concentration > kFlat ? worker.mean[t] : 0;
    frame.variance[first + t] =
        static_cast<float>(variance_of_concentration(std::max(concentration, kFlat)));
    const T ratio = predicted_log_ratio(weights + t * stride, marginals.log_scale[t],
                                        cavity + t * stride, grid_);
    frame.odds[first + t] =
        worker.statistics.valid[t] == 0
            ? 1
            : std::exp(odds_.log_odds(ratio, worker.statistics.relative_power[t]));
  }
}

template class FieldBeliefs<float>;
template class FieldBeliefs<double>;

}  // namespace freqtrack::detail
