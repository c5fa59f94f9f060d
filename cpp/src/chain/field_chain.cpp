#include "chain/field_chain.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "simd/baseline_arrays.hpp"
#include "support/array_map.hpp"
#include "support/cycles.hpp"
#include "support/flush_denormals.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr float kFlat = 1e-3F;      // A marginal less concentrated has no mean but its rounding.
constexpr Index kRangesAtOnce = 8;  // Neighbours share cache lines.
constexpr Index kLinesAhead = 12;
constexpr Index kWrapMargin = 32;  // Lines repeated at each end of a full turn.

template <class T>
using Packet = Eigen::Array<T, kRowPadding, 1>;

template <class T>
Eigen::Map<const Packet<T>, Eigen::Aligned16> packet(const T* address) {
  return Eigen::Map<const Packet<T>, Eigen::Aligned16>(address);
}

template <class T>
void copy_row(const T* row, Index stride, T* out) {
  for (Index p = 0; p < stride; p += kRowPadding) {
    Eigen::Map<Packet<T>, Eigen::Aligned16>(out + p) = packet(row + p);
  }
}

/// Rows a power of two apart would all compete for the same few places in a cache.
template <class T>
Index odd_blocks(Index count) {
  constexpr Index kBlock = kCacheBlock / sizeof(T);
  return (ceil_divide(count, kBlock) | 1) * kBlock;
}

template <class T>
void prefetch_row(const T* row, Index stride) {
  for (Index p = 0; p < stride; p += 64 / sizeof(T)) __builtin_prefetch(row + p);
  __builtin_prefetch(row + stride - 1);
}

}  // namespace

template <class T>
FieldChain<T>::FieldChain(const std::array<Prior, 2>& priors, const FrameShape& shape,
                          const StateGrid& grid, Team& team, bool keeps_weights)
    : shape_(shape),
      grid_(grid),
      team_(team),
      chains_{make_chain<T>(priors[0], grid), make_chain<T>(priors[1], grid)},
      keeps_weights_(keeps_weights),
      line_step_(odd_blocks<T>(shape.gates * grid.stride())),
      kept_(keeps_weights ? shape.lines * line_step_ : 0),
      table_(shape.lines * line_step_) {
  const Index longest = std::max(shape.gates, shape.lines + 2 * kWrapMargin);
  const int roomier = chains_[1]->scratch_size(longest) > chains_[0]->scratch_size(longest) ? 1 : 0;
  for (int i = 0; i < team.size(); ++i) {
    workers_.push_back({Marginals<T>(grid, *chains_[roomier], longest), Buffer<double>(longest)});
  }
}

template <class T>
void FieldChain<T>::pass_across() {
  team_.for_each(ceil_divide(shape_.gates, kRangesAtOnce), [&](Index block, int worker) {
    const Index end = std::min((block + 1) * kRangesAtOnce, shape_.gates);
    for (Index range = block * kRangesAtOnce; range < end; ++range)
      pass_across(range, workers_[worker]);
  });
}

template <class T>
void FieldChain<T>::pass_across(Index range, Worker& worker) {
  const Index stride = grid_.stride();
  const Index lines = shape_.lines;
  const Index margin = shape_.wraps ? std::min(kWrapMargin, lines / 2) : 0;
  T* input = worker.marginals.weights.data();
  T* own = input + margin * stride;
  // No processor foresees steps as long as a line.
  for (Index line = 0; line < lines; ++line) {
    if (line + kLinesAhead < lines)
      prefetch_row(weights(line + kLinesAhead) + range * stride, stride);
    copy_row(weights(line) + range * stride, stride, own + line * stride);
  }
  std::copy_n(own + (lines - margin) * stride, margin * stride, input);
  std::copy_n(own, margin * stride, own + lines * stride);
  T* cavity = worker.marginals.cavity.data();
  // The next range's weights, and where this one's cavities go.
  const Index next = std::min(range + 1, shape_.gates - 1);
  const Upcoming<T> upcoming{{weights(0) + next * stride, cavities_across(0) + range * stride},
                             margin == 0 ? line_step_ : 0};
  chains_[1]->find_cavities(input, lines + 2 * margin, cavity, worker.marginals.scratch.data(),
                            upcoming);
  for (Index line = 0; line < lines; ++line) {
    if (line + kLinesAhead < lines)
      prefetch_row(cavities_across(line + kLinesAhead) + range * stride, stride);
    copy_row(cavity + (margin + line) * stride, stride, cavities_across(line) + range * stride);
  }
}

template <class T>
void FieldChain<T>::pass_along(Index line, int worker, double* mean, float* variance) {
  const FlushDenormals flush;
  auto& [own, padded_mean] = workers_[worker];
  chains_[0]->multiply(keeps_weights_ ? weights(line) : own.weights.data(), cavities_across(line),
                       shape_.gates, own.weights.data());
  const Index next = std::min(line + 1, shape_.lines - 1);
  chains_[0]->find_cavities(own.weights.data(), shape_.gates, own.cavity.data(), own.scratch.data(),
                            {{weights(next), cavities_across(next)}, grid_.stride()});
  own.summarize(*chains_[0], shape_.gates, padded_mean.data());
  T* concentration = own.concentration.data();
  for (Index t = 0; t < shape_.gates; ++t) mean[t] = concentration[t] > kFlat ? padded_mean[t] : 0;
  array(concentration, shape_.gates) = array(concentration, shape_.gates).max(T{kFlat});
  log_each(concentration, shape_.gates);
  array(variance, shape_.gates) =
      (array(concentration, shape_.gates) * T(kVarianceByLogConcentration)).template cast<float>();
}

template <class T>
void FieldChain<T>::predict(Index line, int worker, const T* weights, Predictions<T> predictions) {
  chains_[0]->predict(weights, marginals(worker).cavity.data(), cavities_across(line), shape_.gates,
                      predictions);
}

template class FieldChain<float>;
template class FieldChain<double>;

}  // namespace freqtrack::detail
