// L D L^T of the pentadiagonal system, with a run in each lane. The way back also gives the
// diagonal of the inverse (Hutchinson and de Hoog, 1985).
#include "simd/vectors.hpp"
#include "smooth/spline.hpp"
#include "support/cycles.hpp"
#include "support/flush_denormals.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

using V = Vec<double>;
constexpr Index kW = kLanes<double>;
constexpr Index kVectors = kSplineRuns / kW;  // Several, since each division waits for the last.

/// What earlier rows have added to the next two.
struct Elimination {
  V diagonal[2];
  V upper;
  V right[2];
  V guide[2];
};

struct Substitution {
  V x[2];
  V variance[2];
  V covariance;
};

template <class T, std::size_t... Lane>
FREQTRACK_INLINE V read(const T* first, const Index* offsets, bool contiguous,
                        std::index_sequence<Lane...> /*all*/) {
  if (contiguous) return V{static_cast<double>(first[offsets[0] + Index{Lane}])...};
  return V{static_cast<double>(first[offsets[Lane]])...};
}

template <bool Contiguous, class T>
FREQTRACK_INLINE void solve(const SplineRuns<T>& runs, double* scratch) {
  Index offsets[kSplineRuns];
  for (Index r = 0; r < kSplineRuns; ++r) offsets[r] = std::min(r, runs.runs - 1) * runs.gap;
  const auto at = [&](const T* array, Index t, Index k) {
    if (t >= runs.length) return splat(kNaN);
    return read(array + t * runs.step, offsets + k * kW, Contiguous,
                std::make_index_sequence<kW>{});
  };
  // A trace of the first difference holds a slope that one gate's data would leave open.
  const V first = splat(runs.order == 1 ? runs.stiffness : 0.1 * runs.least_weight);
  const V second = splat(runs.order == 2 ? runs.stiffness : 0);
  Elimination ahead[kVectors] = {};
  for (Index k = 0; k < kVectors; ++k) {
    ahead[k].guide[0] = at(runs.guide, 0, k);
    ahead[k].guide[1] = at(runs.guide, 1, k);
  }
  for (Index t = 0; t < runs.length; ++t) {
    for (Index k = 0; k < kVectors; ++k) {
      Elimination& e = ahead[k];
      // NOLINTNEXTLINE(misc-redundant-expression): only NaN differs from itself.
      const V guide = e.guide[0] == e.guide[0] ? e.guide[0] : V{};
      const V beyond = at(runs.guide, t + 2, k);
      const auto linked = abs(e.guide[1] - e.guide[0]) <= 0.5;
      const V near = linked ? first : V{};
      const V far = (linked & (abs(beyond - e.guide[1]) <= 0.5)) ? second : V{};
      const V weight = at(runs.weight, t, k);
      const V inverse = 1 / (e.diagonal[0] + weight + runs.least_weight + near + far);
      const V upper = e.upper - near - 2 * far;
      const V right = e.right[0] + weight * at(runs.value, t, k) + runs.least_weight * guide;
      const V one = upper * inverse;
      const V two = far * inverse;
      e = {{e.diagonal[1] + near + 4 * far - one * upper, far - two * far},
           -2 * far - one * far,
           {e.right[1] - one * right, -two * right},
           {e.guide[1], beyond}};
      double* row = scratch + 4 * (t * kVectors + k) * kW;
      store(row, inverse);
      store(row + kW, one);
      store(row + 2 * kW, two);
      store(row + 3 * kW, right * inverse);
    }
  }
  Substitution behind[kVectors] = {};
  for (Index t = runs.length - 1; t >= 0; --t) {
    for (Index k = 0; k < kVectors; ++k) {
      Substitution& s = behind[k];
      const double* row = scratch + 4 * (t * kVectors + k) * kW;
      const V one = load(row + kW);
      const V two = load(row + 2 * kW);
      const V x = load(row + 3 * kW) - one * s.x[0] - two * s.x[1];
      const V next = -one * s.variance[0] - two * s.covariance;
      const V after = -one * s.covariance - two * s.variance[1];
      const V variance = load(row) - one * next - two * after;
      s = {{x, s.x[0]}, {variance, s.variance[0]}, next};
      for (Index lane = 0; lane < kW; ++lane) {
        const Index place = t * runs.step + (Contiguous ? k * kW + lane : offsets[k * kW + lane]);
        runs.smoothed[place] = static_cast<T>(x[lane]);
        runs.variance[place] = static_cast<T>(variance[lane]);
      }
    }
  }
}

}  // namespace

template <class T>
void solve_splines(const SplineRuns<T>& runs, double* scratch) {
  const FlushDenormals flush;
  if (runs.gap == 1 && runs.runs == kSplineRuns) return solve<true>(runs, scratch);
  solve<false>(runs, scratch);
}

template void solve_splines(const SplineRuns<float>&, double*);
template void solve_splines(const SplineRuns<double>&, double*);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
