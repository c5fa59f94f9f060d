#include "smooth/readings.hpp"

#include <algorithm>
#include <cmath>

#include "detect/regions.hpp"
#include "echo/scatter.hpp"
#include "refine/newton_step.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr int kRegimePasses = 2;
constexpr int kWeightPasses = 4;
constexpr double kOwnCurvature = 0.35;  // A gate's share in its own weight.
constexpr double kLeastKept = 0.5;  // With less, a start that is far off would never be corrected.

SheetShape sheet_of(const Frame& frame) {
  const FrameShape& shape = frame.shape;
  Index begin = shape.gates;
  Index end = 0;
  for (Index first = 0; first < shape.size(); first += shape.gates) {
    for (Index t = 0; t < begin; ++t) begin = takes_part(frame, first + t) ? t : begin;
    for (Index t = shape.gates; t > end; --t) end = takes_part(frame, first + t - 1) ? t : end;
  }
  return {shape.lines, std::max<Index>(end - begin, 0), begin, shape.wraps};
}

}  // namespace

template <class T>
FrameReader<T>::FrameReader(SheetLaws<T> laws, const Echo& echo, const FrameShape& shape,
                            Index pulses, Cells<T>& cells, Team& team)
    : pulses_(pulses),
      most_scatter_(static_cast<T>(cells.independent_share() * most_scatter(echo))),
      cells_(cells),
      team_(team) {
  const Index capacity = sheet_capacity(shape);
  for (auto& law : laws)
    laws_.push_back(
        {std::move(law), Buffer<T>(capacity), Buffer<T>(capacity), Buffer<T>(capacity)});
  for (int i = 0; i < team.size(); ++i) frequency_.emplace_back(shape.gates);
}

template <class T>
void FrameReader<T>::begin(const Frame& frame, Readings<T>& readings) {
  readings.shape = sheet_of(frame);
  cells_.cover(readings.shape);
}

template <class T>
void FrameReader<T>::evaluate_first(const Frame& frame, const SheetShape& sheet, double rounding,
                                    double* frequency, Index line, int worker) {
  if (sheet.gates == 0) return;
  for (Law& law : laws_) law.law->measure(frame, sheet, line, worker, false);
  frequency += line * frame.shape.gates + sheet.begin;
  double* own = padded_copy(frequency, sheet, worker);
  if (rounding > 0) {
    climb(line * sheet.stride(), line, worker, sheet.gates, rounding, own);
    std::copy_n(own, sheet.gates, frequency);
  }
  evaluate(own, line * sheet.stride(), line, worker);
}

template <class T>
void FrameReader<T>::read(const Frame& frame, bool first, Readings<T>& readings) {
  const SheetShape& sheet = readings.shape;
  readings.count = 0;
  if (sheet.gates == 0) return;
  team_.for_each(sheet.lines, [&](Index line, int worker) {
    if (!first) {
      for (Law& law : laws_) law.law->measure(frame, sheet, line, worker, true);
      const double* frequency = frame.frequency + line * frame.shape.gates + sheet.begin;
      evaluate(padded_copy(frequency, sheet, worker), line * sheet.stride(), line, worker);
    }
    fill_row(frame, line, readings);
  });
  if (laws_.size() > 1) blend_regimes();
  weigh(readings);
  if (first) scatter_ = measure_scatter(readings);
  const auto [roots, counts] = cells_.template sum<2>([&](Index place, Vec<T>* sums) {
    const Vec<T> weight = load(&readings.weight[place]);
    const Vec<T> total = weight / (1 + weight * scatter_);
    store(&readings.weight[place], total);
    sums[0] += sqrt(weight);
    sums[1] += weight > 0 ? splat(T(1)) : Vec<T>{};
  });
  readings.count = total_of(counts);
  readings.typical_weight = square(total_of(roots) / readings.count);
}

template <class T>
double* FrameReader<T>::padded_copy(const double* frequency, const SheetShape& sheet, int worker) {
  double* copy = frequency_[worker].data();
  std::fill(std::copy_n(frequency, sheet.gates, copy), copy + sheet.stride(), 0);
  return copy;
}

template <class T>
void FrameReader<T>::evaluate(const double* frequency, Index row, Index line, int worker) {
  for (Law& law : laws_) {
    law.law->evaluate(line, worker, frequency, &law.cost[row], &law.slope[row],
                      &law.curvature[row]);
  }
}

/// It leaves a weight of one on each gate that has data, and clears the laws' values elsewhere.
template <class T>
void FrameReader<T>::fill_row(const Frame& frame, Index line, Readings<T>& readings) {
  const SheetShape sheet = readings.shape;
  const Index row = line * sheet.stride();
  const Index start = line * frame.shape.gates + sheet.begin;
  const double* frequency = frame.frequency + start;
  const Role* role = &frame.role[start];
  const std::uint8_t* distance = &frame.distance[start];
  T* __restrict value = &readings.value[row];
  T* __restrict guide = &readings.guide[row];
  T* __restrict weight = &readings.weight[row];
  for (Index t = 0; t < sheet.gates; ++t) {
    const bool part = takes_part(role[t], distance[t]);
    value[t] = static_cast<T>(frequency[t]);
    guide[t] = part ? value[t] : static_cast<T>(kNaN);
    weight[t] = part && role[t] != Role::invalid ? 1 : 0;
  }
  for (Index t = sheet.gates; t < sheet.stride(); ++t) {
    value[t] = weight[t] = 0;
    guide[t] = static_cast<T>(kNaN);
  }
  for (Law& law : laws_) {
    for (Index place = row; place < row + sheet.stride(); place += kLanes<T>) {
      const auto has_data = load(weight + (place - row)) > 0;
      for (T* own : {&law.cost[place], &law.slope[place], &law.curvature[place]}) {
        store(own, has_data ? load(own) : Vec<T>{});
      }
    }
  }
}

/// Newton's steps, each shorter than the last at most.
template <class T>
void FrameReader<T>::climb(Index row, Index line, int worker, Index gates, double rounding,
                           double* frequency) {
  Law& law = laws_[0];
  T* slope = &law.slope[row];
  T* curvature = &law.curvature[row];
  for (const double share : {0.5, 0.3, 0.15, 0.05}) {
    law.law->evaluate(line, worker, frequency, &law.cost[row], slope, curvature);
    for (Index t = 0; t < gates; ++t) {
      const double step = slope[t] / (convexified(curvature[t], slope[t], pulses_) + T(1e-3));
      if (std::isfinite(step))
        frequency[t] -= std::clamp(step, -share * rounding, share * rounding);
    }
  }
}

template <class T>
void FrameReader<T>::blend_regimes() {
  Law& calm = laws_[0];
  const Law& lively = laws_[1];
  auto evidence = cells_.template sum<1>([&](Index place, Vec<T>* sums) {
    sums[0] +=
        min(max(load(&calm.cost[place]) - load(&lively.cost[place]), splat(T(-6))), splat(T(6)));
  });
  cells_.blur_each(evidence, kRegimePasses);
  Scratch<float>& share = evidence[0];
  const auto nats =
      static_cast<float>(Cells<T>::cells_in_blur(kRegimePasses) * cells_.independent_share() / 2);
  for (float& own : share) own = 1 / (1 + std::exp(-own * nats));
  const auto mix = [](T* own, const T* other, Vec<T> part) {
    store(own, load(own) + part * (load(other) - load(own)));
  };
  cells_.template spread<1>({&share}, [&](Index place, const Vec<T>* own) {
    mix(&calm.slope[place], &lively.slope[place], own[0]);
    mix(&calm.curvature[place], &lively.curvature[place], own[0]);
  });
}

// One gate's curvature is noisy, and may be negative. The weight is its mean with that of the gates
// around, which also keeps a step from overshooting the gate's own peak.
template <class T>
void FrameReader<T>::weigh(Readings<T>& readings) {
  using V = Vec<T>;
  Law& law = laws_[0];
  auto around = cells_.template sum<4>([&](Index place, V* sums) {
    const V curvature = load(&law.curvature[place]);
    const V squared = load(&law.slope[place]) * load(&law.slope[place]);
    // `convexified`, which is baseline code and cannot take a kernel's vectors.
    const V convex = max(curvature, min(-curvature, squared / static_cast<T>(2 * pulses_)));
    store(&law.curvature[place], convex);
    sums[0] += curvature;
    sums[1] += convex;
    sums[2] += min(squared, splat(T(1e30)));
    sums[3] += load(&readings.weight[place]);
  });
  cells_.blur_each(around, kWeightPasses);
  const auto step = static_cast<T>(longest_step(pulses_));
  cells_.template spread<4>(
      {&around[0], &around[1], &around[2], &around[3]}, [&](Index place, const V* own) {
        const V inverse = 1 / own[1];
        // Making them convex raised the curvatures, and this takes that back.
        const V kept = max(own[0] * inverse, splat(T(kLeastKept)));
        // Slopes that scatter by more than the curvature allows show a law that is too sure here.
        const V trust = kept / max(kept, min(own[2] * inverse, splat(T(1))));
        const V weight = kept * (T(kOwnCurvature) * load(&law.curvature[place]) +
                                 T(1 - kOwnCurvature) * own[1] / own[3]);
        const auto usable = (load(&readings.weight[place]) > 0) & (own[1] > 0) &
                            (weight > T(1e-3)) & (weight < T(1e30));
        // A reading may lie far out only where it is that uncertain.
        const V longest = min(step + 3 / sqrt(weight), splat(T(0.75)));
        const V move = min(max(load(&law.slope[place]) / weight, -longest), longest);
        store(&readings.weight[place], usable ? weight * trust : V{});
        store(&readings.value[place], load(&readings.value[place]) - (usable ? move : V{}));
      });
}

// Scatter is white, so fourth differences show it beside what the weights explain.
template <class T>
T FrameReader<T>::measure_scatter(const Readings<T>& readings) {
  using V = Vec<T>;
  static constexpr T kTaps[] = {1, -4, 6, -4, 1};
  constexpr T kGain = 70;
  const Index stride = readings.shape.stride();
  if (!(most_scatter_ > T(1e-20))) return 0;
  const auto [excess, weights] = cells_.template sum<2>([&](Index place, V* sums) {
    const auto inside = lane_numbers<T>() < static_cast<T>(stride - 4 - place % stride);
    V difference{};
    V expected{};  // Infinite if a reading is missing.
    for (Index k = 0; k < 5; ++k) {
      difference += kTaps[k] * load(&readings.value[place + k]);
      expected += kTaps[k] * kTaps[k] / kGain / load(&readings.weight[place + k]);
    }
    const V share = inside ? most_scatter_ / (expected + most_scatter_) : V{};
    const V seen = min(difference * difference / kGain, 9 * (expected + most_scatter_));
    sums[0] += share > 0 ? (seen - expected) * share * share : V{};
    sums[1] += share * share;
  });
  return static_cast<T>(
      std::clamp<double>(total_of(excess) / (total_of(weights) + 1e-30), 0, most_scatter_));
}

template class FrameReader<float>;
template class FrameReader<double>;

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
