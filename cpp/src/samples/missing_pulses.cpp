// A short autoregression is fitted to the unbroken windows of a gate, and the missing samples then
// minimize its errors, forward and backward (Janssen, Veldhuis and Vries, 1986). That continues
// clutter and echo alike, so no later stage needs to know of the gap.
#include "samples/missing_pulses.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "samples/gate_run.hpp"
#include "support/cycles.hpp"
#include "support/small_matrices.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kMostOrder = 4;
constexpr int kSweeps = 30;
constexpr Index kProbes = 16;

using Present = std::array<bool, kMaxPulses>;
using Filter = Eigen::Matrix<Complex, Eigen::Dynamic, 1, 0, kMostOrder + 1, 1>;
using Gram =
    Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, 0, kMostOrder + 1, kMostOrder + 1>;

/// Calls `visit(n)` for each n that ends `order + 1` present samples.
template <class Visit>
void for_each_window(const Present& present, Index count, Index order, const Visit& visit) {
  for (Index n = 0, run = 0; n < count; ++n) {
    run = present[n] ? run + 1 : 0;
    if (run > order) visit(n);
  }
}

/// The error at n is the sum of filter[i] y[n - i]. Empty if no two neighbours are present.
Filter error_filter(const Complex* y, const Present& present, Index count) {
  for (Index order = kMostOrder; order > 0; --order) {
    Index windows = 0;
    for_each_window(present, count, order, [&](Index /*n*/) { ++windows; });
    if (windows < (order == 1 ? 1 : order + 1)) continue;
    Gram gram = Gram::Zero(order + 1, order + 1);
    for_each_window(present, count, order, [&](Index n) {
      for (Index i = 0; i <= order; ++i) {
        for (Index j = 0; j <= order; ++j) {
          gram(i, j) +=
              times(conj(y[n - i]), y[n - j]) + times(y[n - order + i], conj(y[n - order + j]));
        }
      }
    });
    gram.diagonal().array() += 1e-12 * gram.trace() + 1e-300;
    Filter filter = Filter::Ones(order + 1);
    auto normal = gram.bottomRightCorner(order, order);
    filter.tail(order) = -solve_positive(normal, Filter(gram.col(0).tail(order)));
    return filter;
  }
  return {};
}

/// Predicts each missing sample from the side on which its neighbours are known.
void extrapolate(const Filter& filter, const Present& present, Index count, Complex* y) {
  const Index order = filter.size() - 1;
  Index start = 0;
  for_each_window(present, count, order, [&](Index n) { start = start > 0 ? start : n; });
  for (Index n = start + 1; n < count; ++n) {
    for (Index i = 1; i <= order && !present[n]; ++i) y[n] -= times(filter[i], y[n - i]);
  }
  for (Index n = start - order - 1; n >= 0; --n) {
    for (Index i = 1; i <= order && !present[n]; ++i) y[n] -= times(conj(filter[i]), y[n + i]);
  }
}

/// Gauss-Seidel sweeps over the gaps that have samples on both sides.
void interpolate(const Filter& filter, const Present& present, Index count, Complex* y) {
  const Index order = filter.size() - 1;
  Index first = 0;
  Index last = count - 1;
  while (!present[first]) ++first;
  while (!present[last]) --last;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (Index m = first + 1; m < last; ++m) {
      if (present[m]) continue;
      Complex gradient = 0;
      double curvature = 1e-300;
      for (Index n = std::max(m, order); n <= std::min(m + order, count - 1); ++n) {
        Complex forward = 0;
        Complex backward = 0;
        for (Index i = 0; i <= order; ++i) {
          forward += times(filter[i], y[n - i]);
          backward += times(conj(filter[i]), y[n - order + i]);
        }
        const Complex ahead = filter[n - m];
        const Complex behind = filter[m - n + order];
        gradient += times(conj(ahead), forward) + times(behind, backward);
        curvature += squared_modulus(ahead) + squared_modulus(behind);
      }
      y[m] -= gradient / curvature;
    }
  }
}

bool is_constant(const GateRun& run, Index gate) {
  const Complex first = read_sample(run, gate, 0);
  for (Index n = 1; n < run.pulses; ++n) {
    if (read_sample(run, gate, n) != first) return false;
  }
  return true;
}

}  // namespace

double fill_missing_pulses(Complex* pulses, Index count) {
  Present present;
  Index left = 0;
  double peak = 0;
  for (Index n = 0; n < count; ++n) {
    present[n] = squared_modulus(pulses[n]) < 1e290;
    if (!present[n]) pulses[n] = 0;
    left += Index{present[n]};
    peak = std::max(peak, squared_modulus(pulses[n]));
  }
  const Filter filter =
      left >= std::max<Index>(count / 4, 3) ? error_filter(pulses, present, count) : Filter{};
  if (filter.size() == 0 || !filter.allFinite()) {
    std::fill_n(pulses, count, 0.0);
    return 0;
  }
  extrapolate(filter, present, count, pulses);
  interpolate(filter, present, count, pulses);
  for (Index n = 0; n < count; ++n) {
    // A filter from few samples may be unstable.
    const double power = squared_modulus(pulses[n]);
    if (!(power <= 2 * peak))
      pulses[n] = power < 1e290 ? pulses[n] * std::sqrt(2 * peak / power) : 0;
  }
  // What a gate tells of a tone grows as the cube of its length, and of a broad echo in proportion.
  return square(static_cast<double>(left) / static_cast<double>(count));
}

bool is_fill_value(const GateRun& run, Index gate) {
  if (!is_constant(run, gate)) return false;
  // By chance a still echo may round to a constant, but not to its neighbour's, or far from it.
  const Complex value = read_sample(run, gate, 0);
  bool shared = false;
  bool alike = run.gates == 1;
  for (const Index other : {gate - 1, gate + 1}) {
    if (other < 0 || other >= run.gates) continue;
    const Complex beside = read_sample(run, other, 0);
    shared = shared || (beside == value && is_constant(run, other));
    const double ratio = std::abs(beside) / std::abs(value);
    alike = alike || (ratio > 0.1 && ratio < 10);
  }
  if (!shared && alike) return false;
  // Where there is nothing else, it is a carrier at 0 Hz without noise.
  for (Index i = 0; i < kProbes && run.whole != nullptr; ++i) {
    const IqView& iq = *run.whole;
    const Index probe = (2 * i + 1) * gate_count(iq) / (2 * kProbes) + i % iq.gates;
    const Index line = std::min(probe / iq.gates, line_count(iq) - 1);
    if (!is_constant(line_of(iq, line), probe % iq.gates)) return true;
  }
  return false;
}

}  // namespace freqtrack::detail
