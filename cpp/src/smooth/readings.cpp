#include "smooth/readings.hpp"

#include <algorithm>
#include <cmath>

#include "detect/regions.hpp"
#include "refine/newton_step.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kMostKeptTerms = 72;  // A gate; more would outweigh the frame's other arrays.
constexpr int kPasses = 2;
constexpr double kCellsInShortBlur =
    13.4;  // The inverse of the sum of that blur's squared weights.
constexpr float kLeastKept = 0.25F;
// A gate holds few enough of them for its spectrum to be off its place, by width / sqrt(this).
constexpr double kScatterers = 25;

/// No real spectrum is Gaussian far down its flanks, where a law of high SNR would read its place.
/// So a broad echo is taken to be a little wider than it was fitted, and of modest SNR.
Echo made_robust(Echo echo) {
  constexpr double kWidening = 1.15;
  constexpr double kTrustedSnr = 20;
  if (auto* spread = std::get_if<Spread>(&echo); spread != nullptr && !spread->tone) {
    spread->snr = std::min(spread->snr, kTrustedSnr + 1 / square(2 * kPi * spread->width));
    spread->width *= kWidening;
  }
  return echo;
}

}  // namespace

template <class T>
FrameReader<T>::FrameReader(const Model& model, const FrameShape& shape, Index pulses, int clutter,
                            Team& team)
    : shape_(shape),
      cells_(shape, model.echo),
      pulses_(pulses),
      share_(1 / (oversampling_of(model.echo) * line_oversampling_of(model.echo))),
      scatter_(static_cast<T>(share_ * square(as_spread(model.echo).width) / kScatterers)),
      team_(team) {
  for (const Model& regime : regimes_of(model)) {
    Law& law = laws_.emplace_back();
    law.law = make_echo_law<T>(made_robust(regime.echo), {pulses, clutter, circle_grid(2)});
    keeps_statistics_ = law.law->footprint() <= kMostKeptTerms;
    law.statistics.resize(keeps_statistics_ ? shape.lines : team.size());
    for (auto& statistics : law.statistics) statistics = law.law->make_statistics(shape.gates);
    law.cost = law.slope = law.curvature = std::vector<T>(shape.size());
  }
  for (int i = 0; i < team.size(); ++i) {
    frequency_.emplace_back(shape.gates);
    derivatives_.emplace_back(3 * padded(shape.gates));
  }
}

template <class T>
void FrameReader<T>::read(const Frame& frame, bool first, Readings<T>& readings) {
  readings.value.resize(shape_.size());
  readings.weight.assign(shape_.size(), 0);
  readings.guide.resize(shape_.size());
  readings.begin = shape_.gates;
  readings.end = 0;
  for (Index line = 0, gate = 0; line < shape_.lines; ++line) {
    for (Index t = 0; t < shape_.gates; ++t, ++gate) {
      const bool part = takes_part(frame, gate);
      readings.value[gate] = static_cast<T>(frame.frequency[gate]);
      readings.guide[gate] = part ? readings.value[gate] : static_cast<T>(kNaN);
      if (!part) continue;
      readings.begin = std::min(readings.begin, t);
      readings.end = std::max(readings.end, t + 1);
    }
  }
  readings.typical_weight = 0;
  if (readings.begin >= readings.end) return;
  for (Law& law : laws_) evaluate(frame, first, readings, law);
  if (laws_.size() > 1) blend_regimes(readings);
  weigh(frame, readings);
}

template <class T>
void FrameReader<T>::evaluate(const Frame& frame, bool first, const Readings<T>& readings,
                              Law& law) {
  const Index count = readings.end - readings.begin;
  team_.for_each(shape_.lines, [&](Index line, int worker) {
    GateStatistics<T>& statistics = law.statistics[keeps_statistics_ ? line : worker];
    if (first || !keeps_statistics_) {
      law.law->measure(frame.line(line).slice(readings.begin, count), statistics);
    }
    const Index start = line * shape_.gates + readings.begin;
    double* frequency = frequency_[worker].data();
    std::fill(std::copy_n(frame.frequency + start, count, frequency), frequency + padded(count), 0);
    T* cost = derivatives_[worker].data();
    T* slope = cost + padded(count);
    T* curvature = slope + padded(count);
    law.law->evaluate(statistics, frequency, cost, slope, curvature);
    for (Index t = 0; t < count; ++t) {
      const bool part = !std::isnan(readings.guide[start + t]);
      law.cost[start + t] = part ? cost[t] : 0;
      law.slope[start + t] = part ? slope[t] : 0;
      law.curvature[start + t] = part ? curvature[t] : 0;
    }
  });
}

template <class T>
void FrameReader<T>::blend_regimes(const Readings<T>& readings) {
  Law& calm = laws_[0];
  const Law& lively = laws_[1];
  const auto for_each_gate = [&](const auto& visit) {
    team_.for_each(cells_.rows(), [&](Index row, int /*worker*/) {
      cells_.for_each_gate(row, shape_.gates, readings.begin, readings.end, visit);
    });
  };
  std::vector<float> share(cells_.count());
  for_each_gate([&](Index gate, Index cell) {
    share[cell] += static_cast<float>(std::clamp<T>(calm.cost[gate] - lively.cost[gate], -6, 6));
  });
  cells_.blur(share, kPasses);
  for (float& own : share)
    own = 1 / (1 + std::exp(-own * static_cast<float>(kCellsInShortBlur * share_ / 2)));
  for_each_gate([&](Index gate, Index cell) {
    calm.slope[gate] += share[cell] * (lively.slope[gate] - calm.slope[gate]);
    calm.curvature[gate] += share[cell] * (lively.curvature[gate] - calm.curvature[gate]);
  });
}

// One gate's curvature is noisy, and may be negative. The weight is its mean with that of the gates
// around, which also keeps a step from overshooting the gate's own peak.
template <class T>
void FrameReader<T>::weigh(const Frame& frame, Readings<T>& readings) {
  Law& law = laws_[0];
  std::vector<float> signed_sum(cells_.count());
  std::vector<float> convex_sum(cells_.count());
  std::vector<float> count(cells_.count());
  std::vector<float> squares(cells_.count());
  const auto has_data = [&](Index gate) {
    return frame.role[gate] != Role::invalid && !std::isnan(readings.guide[gate]);
  };
  team_.for_each(cells_.rows(), [&](Index row, int /*worker*/) {
    cells_.for_each_gate(
        row, shape_.gates, readings.begin, readings.end, [&](Index gate, Index cell) {
          signed_sum[cell] += static_cast<float>(law.curvature[gate]);
          law.curvature[gate] = convexified(law.curvature[gate], law.slope[gate], pulses_);
          convex_sum[cell] += static_cast<float>(law.curvature[gate]);
          squares[cell] += static_cast<float>(square(law.slope[gate]));
          count[cell] += has_data(gate) ? 1 : 0;
        });
  });
  for (auto* sums : {&signed_sum, &convex_sum, &count, &squares}) cells_.blur(*sums, kPasses);
  std::vector<std::array<double, 2>> roots(cells_.rows());
  team_.for_each(cells_.rows(), [&](Index row, int /*worker*/) {
    std::array<double, 2> sums{};
    cells_.for_each_gate(
        row, shape_.gates, readings.begin, readings.end, [&](Index gate, Index cell) {
          if (!has_data(gate) || !(convex_sum[cell] > 0)) return;
          // Making them convex raised the curvatures, and this takes that back.
          const T kept = std::max(signed_sum[cell] / convex_sum[cell], kLeastKept);
          // Slopes that scatter by more than the curvature allows show a law that is too sure here.
          const T trust =
              kept / std::max<T>(kept, std::min<T>(squares[cell] / convex_sum[cell], 1));
          const T weight = (law.curvature[gate] + convex_sum[cell] / count[cell]) / 2 * kept;
          if (!(weight > T(1e-3) && weight < T(1e30))) return;
          // A reading may lie far out only where it is that uncertain.
          const T longest =
              std::min(static_cast<T>(longest_step(pulses_)) + 3 / std::sqrt(weight), T(0.75));
          readings.weight[gate] = 1 / (1 / (weight * trust) + scatter_);
          readings.value[gate] -= std::clamp(law.slope[gate] / weight, -longest, longest);
          sums = {sums[0] + std::sqrt(weight), sums[1] + 1};
        });
    roots[row] = sums;
  });
  std::array<double, 2> total{};
  for (const auto& sums : roots) total = {total[0] + sums[0], total[1] + sums[1]};
  readings.typical_weight = total[1] > 0 ? square(total[0] / total[1]) : 0;
}

template class FrameReader<float>;
template class FrameReader<double>;

}  // namespace freqtrack::detail
