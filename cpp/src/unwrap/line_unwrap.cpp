#include "unwrap/line_unwrap.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "model/parts.hpp"
#include "support/array_map.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kFlat = 0.02;
constexpr double kSuspectStep = 0.2;
constexpr double kSpikeTurn = 0.8;  // Two steps that go this far round are one stray gate.

/// In turbulence the frequency scatters about a trend, so a long step that leaves the track a
/// cycle off that trend went the wrong way round. A clean shear, a jet or a true random walk
/// fails one of the last two conditions, and is left alone.
bool went_wrong_way(const double* steps, Index count, Index suspect) {
  constexpr Index kSide = 8;
  constexpr Index kReach = 12;
  constexpr Index kFarLag = 6;
  constexpr double kRough = 0.06;
  const Index begin = std::max<Index>(suspect - kReach, 0);
  const Index size = std::min(suspect + kReach + 1, count) - begin;
  const Index own = suspect - begin;
  steps += begin;
  std::array<double, 2 * kReach + 2> level;
  level[0] = 0;
  std::partial_sum(steps, steps + size, level.begin() + 1);
  const auto mean = [&](Index first, Index end) {
    return std::accumulate(&level[first], &level[first] + (end - first), 0.0) /
           static_cast<double>(end - first);
  };
  const double rise = mean(own + 1, std::min(own + 1 + kSide, size + 1)) -
                      mean(std::max<Index>(own + 1 - kSide, 0), own + 1);
  const double sign = std::copysign(1.0, steps[own]);
  if (size <= kFarLag || sign * (0.3 * steps[own] + 0.7 * rise) < 0.5) return false;

  Index rough_bends = 0;
  for (Index i = 1; i < size; ++i) rough_bends += Index{std::abs(steps[i] - steps[i - 1]) > kRough};
  if (2 * rough_bends < size - 1) return false;

  // Turned round, the track must return to its trend: a walk would stray kFarLag times as far.
  const auto scatter = [&](Index lag) {
    double sum = 0;
    for (Index i = lag; i <= size; ++i) sum += std::min(square(level[i] - level[i - lag]), 1.0);
    return sum / static_cast<double>(size + 1 - lag);
  };
  const double near = scatter(1);
  for (Index i = own + 1; i <= size; ++i) level[i] -= sign;
  return scatter(kFarLag) < 4 * near;
}

/// Moves the leading `count` frequencies to the gates that were `kept`, with straight lines
/// between.
void spread_over_gaps(const Index* kept, Index count, Index gates, double* frequency) {
  std::fill(frequency + kept[count - 1], frequency + gates, double{frequency[count - 1]});
  for (Index i = count - 2; i >= 0; --i) {
    const double level = frequency[i];
    const Index span = kept[i + 1] - kept[i];
    const double step = frequency[kept[i + 1]] - level;
    for (Index j = 1; j < span; ++j)
      frequency[kept[i] + j] = level + step * static_cast<double>(j) / static_cast<double>(span);
    frequency[kept[i]] = level;
  }
  std::fill_n(frequency, kept[0], double{frequency[kept[0]]});
}

}  // namespace

Unwrapper::Unwrapper(Index max_gates) : kept_(max_gates), suspects_(max_gates), steps_(max_gates) {}

template <class T>
void Unwrapper::unwrap(const Prior& prior, const T* concentration, Index gates, double* frequency) {
  // The gates that have a mean move to the front.
  Index* kept = kept_.data();
  Index count = gates;
  if (gates > 0 && !(array(concentration, gates).minCoeff() > T(kFlat))) {
    count = 0;
    for (Index t = 0; t < gates; ++t) {
      kept[count] = t;
      frequency[count] = frequency[t];
      count += Index{concentration[t] > T(kFlat)};
    }
  }
  if (count == 0) {
    std::fill_n(frequency, gates, 0.0);
    return;
  }
  choose_steps(prior, frequency, count);
  const double* steps = steps_.data();
  double level = frequency[0];
  for (Index i = 1; i < count; ++i) frequency[i] = level += steps[i];
  if (count < gates) spread_over_gaps(kept, count, gates, frequency);
}

void Unwrapper::choose_steps(const Prior& prior, const double* frequency, Index count) {
  double* steps = steps_.data();
  for (Index i = 1; i < count; ++i) steps[i] = short_step(frequency[i] - frequency[i - 1]);
  if (count == 1 || tail_of(prior) == 0) return;
  steps[0] = 0;
  Index* suspects = suspects_.data();
  Index* end = suspects;
  for (Index i = 1; i < count; ++i) {
    if (std::abs(steps[i]) > kSuspectStep) *end++ = i;
  }
  std::sort(suspects, end,
            [&](Index a, Index b) { return std::abs(steps[a]) > std::abs(steps[b]); });
  for (const Index* suspect = suspects; suspect < end; ++suspect) {
    const Index i = *suspect;
    const bool is_spike = std::abs(steps[i] + steps[i - 1]) > kSpikeTurn ||
                          (i + 1 < count && std::abs(steps[i] + steps[i + 1]) > kSpikeTurn);
    if (is_spike || went_wrong_way(steps + 1, count - 1, i - 1))
      steps[i] -= std::copysign(1.0, steps[i]);
  }
}

template void Unwrapper::unwrap(const Prior&, const float*, Index, double*);
template void Unwrapper::unwrap(const Prior&, const double*, Index, double*);

}  // namespace freqtrack::detail
