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
constexpr double kSafeStep = 0.3;  // No coupling below turns a shorter step round.
constexpr double kSuspectStep = 0.2;
constexpr Index kScreenedSteps = 8;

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

Unwrapper::Unwrapper(Index max_gates)
    : kept_(max_gates), suspects_(max_gates), steps_(max_gates), choices_(max_gates) {}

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
  const double coupling = coupling_of(prior);
  if (count == 1 || coupling == 0) return;
  Index* suspects = suspects_.data();
  Index* end = suspects;
  double longest = 0;
  steps[0] = 0;
  std::fill(steps + count, steps + padded(count), 0.0);
  for (Index first = 0; first < count; first += kScreenedSteps) {
    const double own =
        Eigen::Map<Eigen::Array<double, kScreenedSteps, 1>>(steps + first).abs().maxCoeff();
    if (own <= kSuspectStep) continue;
    longest = std::max(longest, own);
    for (Index i = first; i < first + kScreenedSteps; ++i) {
      *end = i;
      end += Index{std::abs(steps[i]) > kSuspectStep};
    }
  }
  for (const Index* first = suspects; first < end && longest > kSafeStep;) {
    const Index* last = first;
    while (last + 1 < end && last[1] == *last + 1) ++last;
    reconsider_long_steps(coupling, *first, *last + 1, count);
    first = last + 1;
  }
  if (tail_of(prior) == 0) return;
  // Where the track is rough, the longest are judged first.
  double longer = 0.5;
  for (const double shortest : {0.4, kSafeStep, kSuspectStep}) {
    for (const Index* suspect = suspects; suspect < end; ++suspect) {
      double& step = steps[*suspect];
      const bool due = std::abs(step) > shortest && std::abs(step) <= longer;
      if (due && went_wrong_way(steps + 1, count - 1, *suspect - 1)) step = step_taken(step, 1);
    }
    longer = shortest;
  }
}

/// Dynamic programming over two choices a step: the shorter way round, or the longer. The steps on
/// either side are short, and stay.
void Unwrapper::reconsider_long_steps(double coupling, Index begin, Index end, Index count) {
  std::array<double, 2> best{0, kInfinity};
  for (Index i = begin; i < end; ++i) {
    std::array<double, 2> next{};
    unsigned choices = 0;
    for (unsigned way = 0; way < 2; ++way) {
      const double step = step_taken(steps_[i], way);
      const auto after = [&](unsigned last) {
        return best[last] + (i > 1 ? coupling * square(step + step_taken(steps_[i - 1], last)) : 0);
      };
      next[way] = square(step) + std::min(after(0), after(1));
      choices |= static_cast<unsigned>(after(1) < after(0)) << way;
    }
    choices_[i] = static_cast<std::uint8_t>(choices);
    best = next;
  }
  for (unsigned way = 0; way < 2 && end < count; ++way)
    best[way] += coupling * square(steps_[end] + step_taken(steps_[end - 1], way));
  auto way = static_cast<unsigned>(best[1] < best[0]);
  for (Index i = end - 1; i >= begin; --i) {
    steps_[i] = step_taken(steps_[i], way);
    way = (static_cast<unsigned>(choices_[i]) >> way) & 1U;
  }
}

template void Unwrapper::unwrap(const Prior&, const float*, Index, double*);
template void Unwrapper::unwrap(const Prior&, const double*, Index, double*);

}  // namespace freqtrack::detail
