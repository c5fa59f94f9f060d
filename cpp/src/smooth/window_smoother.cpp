#include "smooth/window_smoother.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/parts.hpp"
#include "smooth/slants.hpp"
#include "support/pool.hpp"
#include "support/sampling.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr double kLeastWeight = 1e-5;  // Of a typical one.
constexpr Index kRangesAtOnce = 32;    // So that two threads seldom write to one cache block.

/// How far a line is shifted to stand the slanted columns upright. None is negative.
double shift_of(double slant, Index line, Index lines) {
  return slant > 0 ? slant * static_cast<double>(lines - 1 - line)
                   : -slant * static_cast<double>(line);
}

SheetShape widened(const SheetShape& shape, double shift) {
  return {shape.lines, shape.stride() + static_cast<Index>(shift) + 2};
}

}  // namespace

template <class T>
WindowSmoother<T>::WindowSmoother(const Echo& echo, const FrameShape& shape, Team& team)
    : oversampling_{static_cast<T>(oversampling_of(echo)),
                    static_cast<T>(line_oversampling_of(echo))},
      team_(team),
      along_(sheet_capacity(shape)),
      along_variance_(sheet_capacity(shape)),
      precision_(sheet_capacity(shape)),
      estimate_(sheet_capacity(shape)),
      variance_(sheet_capacity(shape)),
      slanted_(
          may_slant({shape.lines, shape.gates, 0, shape.wraps})
              ? widened({shape.lines, shape.gates}, kMostShift * static_cast<double>(shape.gates))
                    .size()
              : 0) {
  for (int i = 0; i < team.size(); ++i) solvers_.emplace_back(shape.lines, shape.gates);
}

template <class T>
void WindowSmoother<T>::start(const Readings<T>& readings) {
  readings_ = &readings;
  smoothed_along_ = {Reach::kNone, -1};
}

template <class T>
void WindowSmoother<T>::smooth(const Window& window) {
  if (smoothed_along_ != window.along.key()) smooth_along(window.along);
  across_ = window.across.level != Reach::kNone;
  if (!across_) return;
  if (window.slant != 0) return smooth_slanted(window);
  smooth_across({precision_.data(), along_.data(), readings_->guide.data(), estimate_.data(),
                 variance_.data(), readings_->shape},
                window.across);
}

template <class T>
void WindowSmoother<T>::smooth_along(const Reach& reach) {
  constexpr Index kRuns = SplineSolver<T>::kRuns;
  const Readings<T>& readings = *readings_;
  const SheetShape& shape = readings.shape;
  const SplineProblem<T> problem{readings.weight.data(),
                                 readings.value.data(),
                                 readings.guide.data(),
                                 along_.data(),
                                 along_variance_.data(),
                                 shape,
                                 reach.order,
                                 readings.typical_weight,
                                 reach.stiffness(),
                                 kLeastWeight};
  Scratch<double> roots(ceil_divide(shape.lines, kRuns));
  team_.for_each(static_cast<Index>(roots.size()), [&](Index block, int worker) {
    solvers_[worker].solve_along(problem, block * kRuns);
    const Index end = std::min((block + 1) * kRuns, shape.lines) * shape.stride();
    V sum{};
    for (Index place = block * kRuns * shape.stride(); place < end; place += kLanes<T>) {
      const V own = load(&along_variance_[place]);
      const V weight = load(&readings.weight[place]);
      const V precision = 1 / own;
      store(&precision_[place], precision);
      sum += weight > 0 ? sqrt(precision) : V{};
      if (oversampling_[0] == 1) continue;
      store(&along_variance_[place], own * repeat_factor(own * weight, oversampling_[0]));
    }
    roots[block] = across_lanes<Add>(sum)[0];
  });
  typical_precision_ = square(std::accumulate(roots.begin(), roots.end(), 0.0) / readings.count);
  smoothed_along_ = reach.key();
}

template <class T>
void WindowSmoother<T>::smooth_across(SplineProblem<T> problem, const Reach& reach) {
  problem.order = reach.order;
  problem.unit = typical_precision_;
  problem.stiffness = reach.stiffness();
  problem.least_weight = kLeastWeight * readings_->typical_weight / typical_precision_;
  const Index stride = problem.shape.stride();
  team_.for_each(ceil_divide(stride, kRangesAtOnce), [&](Index block, int worker) {
    const Index end = std::min((block + 1) * kRangesAtOnce, stride);
    for (Index first = block * kRangesAtOnce; first < end; first += SplineSolver<T>::kRuns) {
      solvers_[worker].solve_across(problem, first);
    }
  });
}

template <class T>
void WindowSmoother<T>::smooth_slanted(const Window& window) {
  const Index lines = readings_->shape.lines;
  const SheetShape slanted =
      widened(readings_->shape, std::abs(window.slant) * static_cast<double>(lines - 1));
  team_.for_each(lines, [&](Index line, int /*worker*/) {
    shear(line, shift_of(window.slant, line, lines), slanted);
  });
  smooth_across({slanted_.weight.data(), slanted_.value.data(), slanted_.guide.data(),
                 slanted_.value.data(), slanted_.weight.data(), slanted},
                window.across);
  team_.for_each(lines, [&](Index line, int /*worker*/) {
    unshear(line, shift_of(window.slant, line, lines), slanted);
  });
}

/// Column `whole + 1 + t` lies between gates t and t + 1.
template <class T>
void WindowSmoother<T>::shear(Index line, double shift, const SheetShape& slanted) {
  const SheetShape& shape = readings_->shape;
  const auto whole = static_cast<Index>(shift);
  const auto upper = static_cast<T>(1 - (shift - static_cast<double>(whole)));
  const Index from = line * shape.stride();
  const T* guides = readings_->guide.data() + from;
  const std::array<const T*, 3> in{&precision_[from], &along_[from], guides};
  const Index row = line * slanted.stride();
  const std::array<T*, 3> out{&slanted_.weight[row], &slanted_.value[row], &slanted_.guide[row]};
  const V last = splat(static_cast<T>(shape.gates - 1));
  for (Index t = 0; t < shape.stride(); t += kLanes<T>) {
    const auto inside = lane_numbers<T>() + static_cast<T>(t) < last;
    const V low = load(guides + t);
    const V high = inside ? load(guides + t + 1) : splat(static_cast<T>(kNaN));
    // Beside a cut or a gate that takes no part, one gate stands for both.
    const auto linked = abs(high - low) <= T(0.5);
    const auto takes_high = is_number(high) & (~is_number(low) | (splat(upper) > T(0.5)));
    for (std::size_t i = 0; i < 2; ++i) {
      const V a = load(in[i] + t);
      const V b = load(in[i] + t + 1);
      store(out[i] + whole + 1 + t, linked ? a + upper * (b - a) : takes_high ? b : a);
    }
    store(out[2] + whole + 1 + t, takes_high ? high : low);
  }
  for (std::size_t i = 0; i < 3; ++i) {
    const auto empty = static_cast<T>(i == 2 ? kNaN : 0);
    std::fill_n(out[i], whole, empty);
    out[i][whole] = in[i][0];
    std::fill(out[i] + whole + 1 + shape.gates, out[i] + slanted.stride(), empty);
  }
}

template <class T>
void WindowSmoother<T>::unshear(Index line, double shift, const SheetShape& slanted) {
  const Index stride = readings_->shape.stride();
  const V upper = splat(static_cast<T>(shift - std::floor(shift)));
  Index from = line * slanted.stride() + static_cast<Index>(shift);
  for (Index place = line * stride; place < (line + 1) * stride;
       place += kLanes<T>, from += kLanes<T>) {
    const V low = load(&slanted_.value[from]);
    const V high = load(&slanted_.value[from + 1]);
    const V own = load(&along_[place]);
    const V nearer = abs(high - own) < abs(low - own) ? splat(T(1)) : V{};
    const V share = abs(high - low) <= T(0.5) ? upper : nearer;
    store(&estimate_[place], low + share * (high - low));
    store(&variance_[place],
          share > T(0.5) ? load(&slanted_.weight[from + 1]) : load(&slanted_.weight[from]));
  }
}

template class WindowSmoother<float>;
template class WindowSmoother<double>;

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
