#include "unwrap/line_unwrap.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "model/parts.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kFlat = 0.02;
constexpr double kSafeStep = 0.3;  // No coupling below turns a shorter step round.
constexpr double kSuspectStep = 0.2;

/// Steps cost d(t)^2 + coupling * (d(t) + d(t - 1))^2. A smooth track tends to go on as it went,
/// and a heavy-tailed one to come back from a spike.
double coupling_of(const Prior& prior) {
  if (!is_walk(prior)) return -0.15;
  return tail_of(prior) > 0 ? 0.25 : 0;
}

double step_taken(double shorter, unsigned longer) {
  return longer != 0 ? shorter - std::copysign(1.0, shorter) : shorter;
}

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
  std::array<double, 2 * kReach + 2> level{};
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

void level_rough_stretches(double* steps, Index count) {
  double longer = 0.5;
  for (const double shortest : {0.4, kSafeStep, kSuspectStep}) {
    for (Index i = 0; i < count; ++i) {
      const bool due = std::abs(steps[i]) > shortest && std::abs(steps[i]) <= longer;
      if (due && went_wrong_way(steps, count, i)) steps[i] = step_taken(steps[i], 1);
    }
    longer = shortest;
  }
}

}  // namespace

Unwrapper::Unwrapper(Index max_gates) : kept_(max_gates), steps_(max_gates), choices_(max_gates) {}

template <class T>
void Unwrapper::unwrap(const Prior& prior, const T* concentration, Index gates, double* frequency) {
  Index count = 0;
  for (Index t = 0; t < gates; ++t) {
    kept_[count] = t;
    count += static_cast<Index>(concentration[t] > kFlat);
  }
  if (count == 0) {
    std::fill_n(frequency, gates, 0.0);
    return;
  }
  double longest = 0;
  for (Index i = 1; i < count; ++i) {
    steps_[i] = short_step(frequency[kept_[i]] - frequency[kept_[i - 1]]);
    longest = std::max(longest, std::abs(steps_[i]));
  }
  const double coupling = coupling_of(prior);
  if (longest > kSafeStep && coupling != 0) reconsider_long_steps(coupling, count);
  if (longest > kSuspectStep && tail_of(prior) > 0) level_rough_stretches(&steps_[1], count - 1);

  double level = frequency[kept_[0]];
  std::fill_n(frequency, kept_[0], level);
  for (Index i = 1; i < count; ++i) {
    const Index span = kept_[i] - kept_[i - 1];
    for (Index j = 1; j < span; ++j) {
      frequency[kept_[i - 1] + j] =
          level + steps_[i] * static_cast<double>(j) / static_cast<double>(span);
    }
    level += steps_[i];
    frequency[kept_[i]] = level;
  }
  std::fill(frequency + kept_[count - 1], frequency + gates, level);
}

/// Dynamic programming over two choices a step: the shorter way round, or the longer.
void Unwrapper::reconsider_long_steps(double coupling, Index count) {
  std::array<double, 2> best{square(steps_[1]), square(step_taken(steps_[1], 1))};
  for (Index i = 2; i < count; ++i) {
    std::array<double, 2> next{};
    unsigned choices = 0;
    for (unsigned way = 0; way < 2; ++way) {
      const double step = step_taken(steps_[i], way);
      const double after_short = best[0] + coupling * square(step + steps_[i - 1]);
      const double after_long = best[1] + coupling * square(step + step_taken(steps_[i - 1], 1));
      next[way] = square(step) + std::min(after_short, after_long);
      choices |= static_cast<unsigned>(after_long < after_short) << way;
    }
    choices_[i] = static_cast<std::uint8_t>(choices);
    best = next;
  }
  auto way = static_cast<unsigned>(best[1] < best[0]);
  for (Index i = count - 1; i >= 1; --i) {
    steps_[i] = step_taken(steps_[i], way);
    if (i > 1) way = (static_cast<unsigned>(choices_[i]) >> way) & 1U;
  }
}

template void Unwrapper::unwrap(const Prior&, const float*, Index, double*);
template void Unwrapper::unwrap(const Prior&, const double*, Index, double*);

}  // namespace freqtrack::detail
