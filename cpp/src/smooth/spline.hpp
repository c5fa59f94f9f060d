// Whittaker's smoother, with a run in each lane. Along each it minimizes
//   sum of weight * (x - value)^2 + stiffness * sum of (first or second difference of x)^2
// It is written as an information filter on level and slope, whose terms hardly cancel. So single
// precision holds at any stiffness, which a banded Cholesky solve would not.
#pragma once

#include <algorithm>

#include "simd/lanes.hpp"
#include "smooth/sheet.hpp"
#include "support/cycles.hpp"
#include "support/flush_denormals.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// All arrays are sheets of one shape, and the outputs may be the inputs.
template <class T>
struct SplineProblem {
  const T* weight;
  const T* value;
  /// No difference reaches over a NaN in it, or over a step of more than half a cycle.
  const T* guide;
  T* smoothed;
  T* variance;  ///< The diagonal of the system's inverse.
  SheetShape shape;
  int order;
  double unit;  ///< A typical weight. The next two are relative to it.
  double stiffness;
  double least_weight;  ///< Holds a stretch without data to the guide.
};

/// Solves two vectors of runs at a time, since each division waits for the last.
template <class T>
class SplineSolver {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kGroups = 2;

 public:
  static constexpr Index kRuns = kGroups * kW;

  SplineSolver(Index lines, Index gates)
      : factors_(4 * kRuns * std::max(padded(gates), lines + 2 * kWrapMargin)),
        turned_(3 * kRuns * padded(gates)) {}

  /// Along `kRuns` lines from `first`, or as many as there are.
  void solve_along(const SplineProblem<T>& problem, Index first) {
    const Index stride = problem.shape.stride();
    Index starts[kRuns];
    for (Index r = 0; r < kRuns; ++r)
      starts[r] = std::min(first + r, problem.shape.lines - 1) * stride;
    T* weight = turned_.data();
    T* value = weight + kRuns * stride;
    T* guide = value + kRuns * stride;
    turn_in(problem.weight, starts, stride, weight);
    turn_in(problem.value, starts, stride, value);
    turn_in(problem.guide, starts, stride, guide);
    solve(problem, {weight, value, guide, value, weight, stride, 0, kRuns, {0, kW}});
    turn_out(value, starts, stride, problem.smoothed);
    turn_out(weight, starts, stride, problem.variance);
  }

  /// Across the lines, at `kRuns` ranges from `first`, or as many as there are.
  void solve_across(const SplineProblem<T>& problem, Index first) {
    const SheetShape& shape = problem.shape;
    const Index margin = shape.wraps ? std::min(kWrapMargin, shape.lines / 2) : 0;
    solve(problem, {problem.weight,
                    problem.value,
                    problem.guide,
                    problem.smoothed,
                    problem.variance,
                    shape.lines,
                    margin,
                    shape.stride(),
                    {first, std::min(first + kW, shape.stride() - kW)}});
  }

 private:
  static constexpr Index kWrapMargin = 32;  // Lines repeated at each end of a full turn.
  static constexpr Index kRowsAhead = 12;   // No processor foresees steps as long as a line.
  static constexpr T kMostWeight = T(1e9);  // Products of two must stay finite.

  /// Element t of group k is at t * step + offsets[k].
  struct Runs {
    const T* weight;
    const T* value;
    const T* guide;
    T* smoothed;
    T* variance;
    Index length;
    Index margin;
    Index step;
    Index offsets[kGroups];
  };

  /// What the past says of x and its next difference d: (a x^2 + 2 b x d + c d^2) / 2 - p x - q d.
  struct Past {
    V a, b, c, p, q;
    V guide[2];
  };

  /// The means and covariances of the later gate's x and d.
  struct Future {
    V x, d, xx, xd, dd;
  };

  static void turn_in(const T* sheet, const Index* starts, Index stride, T* out) {
    for (Index k = 0; k < kRuns; k += kW) {
      for (Index t = 0; t < stride; t += kW) {
        V tile[kW];
        for (Index i = 0; i < kW; ++i) tile[i] = load(sheet + starts[k + i] + t);
        transpose(tile);
        for (Index i = 0; i < kW; ++i) store(out + (t + i) * kRuns + k, tile[i]);
      }
    }
  }

  static void turn_out(const T* in, const Index* starts, Index stride, T* sheet) {
    for (Index k = 0; k < kRuns; k += kW) {
      for (Index t = 0; t < stride; t += kW) {
        V tile[kW];
        for (Index i = 0; i < kW; ++i) tile[i] = load(in + (t + i) * kRuns + k);
        transpose(tile);
        for (Index i = 0; i < kW; ++i) store(sheet + starts[k + i] + t, tile[i]);
      }
    }
  }

  void solve(const SplineProblem<T>& problem, const Runs& runs) {
    const FlushDenormals flush;
    problem.order == 1 ? filter<1>(problem, runs) : filter<2>(problem, runs);
    problem.order == 1 ? substitute<1>(problem, runs) : substitute<2>(problem, runs);
  }

  template <int Order>
  void filter(const SplineProblem<T>& problem, const Runs runs) {
    const auto least = static_cast<T>(problem.least_weight);
    const auto scale = static_cast<T>(1 / problem.unit);
    // A trace of the first difference holds a slope that one gate's data would leave open.
    const V first = splat(static_cast<T>(Order == 1 ? problem.stiffness : 0.1 * least));
    const V second = splat(static_cast<T>(problem.stiffness));
    const Index end = runs.length + runs.margin;
    const auto row = [&](Index t) {
      return (t < 0 ? t + runs.length : t >= runs.length ? t - runs.length : t) * runs.step;
    };
    const auto guide_at = [&](Index t, Index k) {
      return t < end ? load(runs.guide + row(t) + runs.offsets[k]) : splat(static_cast<T>(kNaN));
    };
    Past pasts[kGroups] = {};
    for (Index k = 0; k < kGroups; ++k) {
      for (Index i = 0; i < 2; ++i) pasts[k].guide[i] = guide_at(i - runs.margin, k);
    }
    T* factors = factors_.data();
    for (Index t = -runs.margin; t < end; ++t) {
      for (Index k = 0; k < kGroups; ++k, factors += 4 * kW) {
        Past& past = pasts[k];
        const Index place = row(t) + runs.offsets[k];
        const V beyond = guide_at(t + 2, k);
        if (runs.step > kRuns) {
          const Index ahead = place + kRowsAhead * runs.step;
          for (const T* sheet : {runs.weight, runs.value, runs.guide})
            __builtin_prefetch(sheet + ahead);
        }
        const auto linked = abs(past.guide[1] - past.guide[0]) <= T(0.5);
        const V near = linked ? first : V{};
        const V weight = min(load(runs.weight + place) * scale, splat(kMostWeight));
        const V a = past.a + (weight + least);
        const V p = past.p + (weight * load(runs.value + place) +
                              least * (is_number(past.guide[0]) ? past.guide[0] : V{}));
        if constexpr (Order == 1) {
          const V inverse = 1 / (a + near);
          const V kept = near * inverse;
          store(factors, inverse);
          store(factors + kW, kept);
          store(factors + 2 * kW, p * inverse);
          past.a = a * kept;
          past.p = p * kept;
        } else {
          const V far = (linked & (abs(beyond - past.guide[1]) <= T(0.5))) ? second : V{};
          const V ties = near + far;
          const V level = a - past.b;
          const V slope = past.c - past.b;
          const V inverse = 1 / (level + (slope + ties));
          const V carried = far * inverse;
          store(factors, inverse);
          store(factors + kW, (slope + ties) * inverse);
          store(factors + 2 * kW, (p - past.q) * inverse);
          store(factors + 3 * kW, carried);
          past.a = (max(a * past.c - past.b * past.b, V{}) + a * ties) * inverse;
          past.p = (p * (slope + ties) + level * past.q) * inverse;
          past.q = (past.q - p) * carried;
          past.b = -level * carried;
          past.c = (level + slope + near) * carried;
        }
        past.guide[0] = past.guide[1];
        past.guide[1] = beyond;
      }
    }
  }

  template <int Order>
  void substitute(const SplineProblem<T>& problem, const Runs runs) const {
    const auto scale = static_cast<T>(1 / problem.unit);
    Future futures[kGroups] = {};
    for (Index t = runs.length + runs.margin - 1; t >= 0; --t) {
      for (Index k = 0; k < kGroups; ++k) {
        Future& next = futures[k];
        const T* factors = factors_.data() + ((t + runs.margin) * kGroups + k) * 4 * kW;
        const V own = load(factors);
        const V h = load(factors + kW);
        if constexpr (Order == 1) {
          next.x = h * next.x + load(factors + 2 * kW);
          next.xx = h * h * next.xx + own;
        } else {
          // x = h x' - g d' + own part, and d = x' - x.
          const V g = load(factors + 3 * kW);
          const V rest = 1 - h;
          const V pull = load(factors + 2 * kW) - g * next.d;
          const V mixed = g * next.xd;
          const V noise = g * g * next.dd + own;
          next = {h * next.x + pull, rest * next.x - pull, h * (h * next.xx - 2 * mixed) + noise,
                  h * rest * next.xx + (h - rest) * mixed - noise,
                  rest * (rest * next.xx + 2 * mixed) + noise};
        }
        if (t >= runs.length) continue;
        if (runs.step > kRuns) {
          const Index ahead = (t - kRowsAhead) * runs.step + runs.offsets[k];
          for (T* sheet : {runs.smoothed, runs.variance}) __builtin_prefetch(sheet + ahead, 1);
        }
        store(runs.smoothed + t * runs.step + runs.offsets[k], next.x);
        store(runs.variance + t * runs.step + runs.offsets[k], max(next.xx, own) * scale);
      }
    }
  }

  Buffer<T> factors_;
  Buffer<T> turned_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
