#include "smooth/window.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/array_map.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kLeastWeight = 1e-5;  // Of a typical one.
constexpr Index kWrapMargin = 32;      // Lines repeated at each end of a full turn.

/// A smoother takes `own` of a gate's reading. Where `oversampling` readings share an error, it
/// follows that error this many times as far. The form is exact for Gaussian shapes.
template <class Array, class T>
auto repeat_factor(const Array& own, T oversampling) {
  return oversampling * (1 + (oversampling * oversampling - 1) * own.square()).rsqrt();
}

/// How far a line is shifted to stand the slanted columns upright. None is negative.
double shift_of(double slant, Index line, Index lines) {
  return slant > 0 ? slant * static_cast<double>(lines - 1 - line)
                   : -slant * static_cast<double>(line);
}

}  // namespace

double Reach::stiffness() const {
  if (level == kNone) return 0;
  return order == 1 ? square(0.2 * std::pow(1.8, level)) : std::pow(0.5 * std::pow(1.5, level), 4);
}

template <class T>
WindowSmoother<T>::WindowSmoother(const Echo& echo, const FrameShape& shape, Team& team)
    : estimate(shape.size()),
      variance(shape.size()),
      shape_(shape),
      oversampling_{static_cast<T>(oversampling_of(echo)),
                    static_cast<T>(line_oversampling_of(echo))},
      team_(team),
      solve_(spline_solver<T>()),
      along_(shape.size()),
      along_variance_(shape.size()),
      precision_(shape.size()) {
  const Index lines = shape.lines + 2 * kWrapMargin;
  for (int i = 0; i < team.size(); ++i) {
    scratch_.emplace_back(spline_scratch_size(std::max(shape.gates, lines)));
    columns_.emplace_back(5 * kSplineRuns * lines);
  }
}

template <class T>
void WindowSmoother<T>::start(const Readings<T>& readings) {
  readings_ = &readings;
  smoothed_along_ = {Reach::kNone, -1};
}

template <class T>
void WindowSmoother<T>::smooth_along(const Reach& reach) {
  const Readings<T>& readings = *readings_;
  const Index count = readings.end - readings.begin;
  std::vector<std::array<double, 2>> sums(shape_.lines);
  team_.for_each(ceil_divide(shape_.lines, kSplineRuns), [&](Index block, int worker) {
    const Index lines = std::min(kSplineRuns, shape_.lines - block * kSplineRuns);
    Index first = block * kSplineRuns * shape_.gates + readings.begin;
    solve_({&readings.weight[first], &readings.value[first], &readings.guide[first], &along_[first],
            &along_variance_[first], count, 1, lines, shape_.gates, reach.order,
            reach.stiffness() * readings.typical_weight, kLeastWeight * readings.typical_weight},
           scratch_[worker].data());
    for (Index line = 0; line < lines; ++line, first += shape_.gates) {
      auto own = array(&along_variance_[first], count);
      const auto weight = array(&readings.weight[first], count);
      auto precision = array(&precision_[first], count);
      precision = own.inverse();
      const auto has_data = weight.min(T(1e-30)) * T(1e30);
      sums[block * kSplineRuns + line] = {(precision.sqrt() * has_data).sum(), has_data.sum()};
      if (oversampling_[0] > 1) own *= repeat_factor(own * weight, oversampling_[0]);
    }
  });
  std::array<double, 2> total{};
  for (const auto& own : sums) total = {total[0] + own[0], total[1] + own[1]};
  typical_precision_ = square(total[0] / total[1]);
  smoothed_along_ = reach.key();
}

/// One block of slanted columns: gathered between the gates, smoothed, and stored upright.
template <class T>
void WindowSmoother<T>::smooth_slanted(const Window& window, Index block, int worker) {
  const Readings<T>& readings = *readings_;
  const Index margin = shape_.wraps ? std::min(kWrapMargin, shape_.lines / 2) : 0;
  const Index length = shape_.lines + 2 * margin;
  T* weight = columns_[worker].data();
  T* value = weight + length * kSplineRuns;
  T* guide = value + length * kSplineRuns;
  T* smoothed = guide + length * kSplineRuns;
  T* spread = smoothed + length * kSplineRuns;
  for (Index i = 0; i < length; ++i) {
    const Index line = (i - margin + shape_.lines) % shape_.lines;
    const double place = static_cast<double>(readings.begin + block * kSplineRuns) -
                         shift_of(window.slant, i - margin, shape_.lines);
    const auto range = static_cast<Index>(std::floor(place));
    const auto upper = static_cast<T>(place - static_cast<double>(range));
    for (Index r = 0, t = range, k = i * kSplineRuns; r < kSplineRuns; ++r, ++t, ++k) {
      weight[k] = value[k] = 0;
      guide[k] = static_cast<T>(kNaN);
      if (t + 1 < readings.begin || t >= readings.end) continue;
      Index low = line * shape_.gates + std::max(t, readings.begin);
      Index high = line * shape_.gates + std::min(t + 1, readings.end - 1);
      // Beside a cut or a gate that takes no part, one gate stands for both.
      if (!(std::abs(readings.guide[high] - readings.guide[low]) <= T(0.5))) {
        low = high =
            std::isnan(readings.guide[low]) || (upper > T(0.5) && !std::isnan(readings.guide[high]))
                ? high
                : low;
      }
      guide[k] = readings.guide[low];
      value[k] = along_[low] + upper * (along_[high] - along_[low]);
      weight[k] = precision_[low] + upper * (precision_[high] - precision_[low]);
    }
  }
  solve_({weight, value, guide, smoothed, spread, length, kSplineRuns, kSplineRuns, 1,
          window.across.order, window.across.stiffness() * typical_precision_,
          kLeastWeight * readings.typical_weight},
         scratch_[worker].data());
  for (Index line = 0; line < shape_.lines; ++line) {
    const Index from = (line + margin) * kSplineRuns;
    const Index to = line * slanted_ranges_ + block * kSplineRuns;
    std::copy_n(smoothed + from, kSplineRuns, &slanted_[to]);
    std::copy_n(spread + from, kSplineRuns, &slanted_variance_[to]);
  }
}

template <class T>
void WindowSmoother<T>::smooth_across(const Window& window) {
  const Readings<T>& readings = *readings_;
  const Index count = readings.end - readings.begin;
  if (window.slant == 0 && !shape_.wraps) {
    team_.for_each(ceil_divide(count, kSplineRuns), [&](Index block, int worker) {
      const Index first = readings.begin + block * kSplineRuns;
      solve_(
          {&precision_[first], &along_[first], &readings.guide[first], &estimate[first],
           &variance[first], shape_.lines, shape_.gates,
           std::min(kSplineRuns, readings.end - first), 1, window.across.order,
           window.across.stiffness() * typical_precision_, kLeastWeight * readings.typical_weight},
          scratch_[worker].data());
    });
    return;
  }
  const double widest = std::abs(window.slant) * static_cast<double>(shape_.lines - 1);
  slanted_ranges_ = padded(count + static_cast<Index>(widest) + 2);
  slanted_.resize(shape_.lines * slanted_ranges_);
  slanted_variance_.resize(slanted_.size());
  team_.for_each(slanted_ranges_ / kSplineRuns,
                 [&](Index block, int worker) { smooth_slanted(window, block, worker); });
  team_.for_each(shape_.lines, [&](Index line, int /*worker*/) {
    const double shift = shift_of(window.slant, line, shape_.lines);
    const Index from = line * slanted_ranges_ + static_cast<Index>(shift);
    const Index first = line * shape_.gates + readings.begin;
    const auto upper = static_cast<T>(shift - std::floor(shift));
    for (Index t = 0; t < count; ++t) {
      const T low = slanted_[from + t];
      const T high = slanted_[from + t + 1];
      const T own = along_[first + t];
      const T share = std::abs(high - low) <= T(0.5)               ? upper
                      : std::abs(high - own) < std::abs(low - own) ? 1
                                                                   : 0;
      estimate[first + t] = low + share * (high - low);
      variance[first + t] = slanted_variance_[from + t + (share > T(0.5) ? 1 : 0)];
    }
  });
}

template <class T>
void WindowSmoother<T>::smooth(const Window& window) {
  if (smoothed_along_ != window.along.key()) smooth_along(window.along);
  const bool across = window.across.level != Reach::kNone;
  if (across) smooth_across(window);
  const Index count = readings_->end - readings_->begin;
  team_.for_each(shape_.lines, [&](Index line, int /*worker*/) {
    const Index first = line * shape_.gates + readings_->begin;
    auto own = array(&variance[first], count);
    if (across) {
      own = (own * array(&precision_[first], count)).min(T(1));
      if (oversampling_[1] > 1) own *= repeat_factor(own, oversampling_[1]);
      own *= array(&along_variance_[first], count);
    } else {
      own = array(&along_variance_[first], count);
      array(&estimate[first], count) = array(&along_[first], count);
    }
  });
}

template class WindowSmoother<float>;
template class WindowSmoother<double>;

}  // namespace freqtrack::detail
