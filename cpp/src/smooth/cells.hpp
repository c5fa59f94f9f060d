// A coarse grid over a sheet, on which evidence from neighbouring gates is pooled.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>

#include "model/parts.hpp"
#include "simd/lanes.hpp"
#include "smooth/sheet.hpp"
#include "support/cycles.hpp"
#include "support/flush_denormals.hpp"
#include "support/sampling.hpp"
#include "support/team_scratch.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// A cell holds two independent samples each way.
template <class T>
class Cells {
  using V = Vec<T>;
  static constexpr Index kW = kLanes<T>;
  static constexpr Index kMostArrays = 4;

 public:
  using Values = Scratch<float>;  ///< One for each cell.

  Cells(const FrameShape& frame, const Echo& echo, Team& team)
      : width_(std::lround(2 * std::sqrt(oversampling_of(echo)))),
        height_(std::lround(2 * std::sqrt(line_oversampling_of(echo)))),
        independent_share_(1 / (oversampling_of(echo) * line_oversampling_of(echo))),
        team_(team) {
    for (int i = 0; i < team.size(); ++i) rows_.emplace_back(kMostArrays * padded(frame.gates));
  }

  void cover(const SheetShape& sheet) {
    sheet_ = sheet;
    columns_ = ceil_divide(sheet.gates, width_);
  }

  [[nodiscard]] Index count() const { return ceil_divide(sheet_.lines, height_) * columns_; }
  [[nodiscard]] Team& team() const { return team_; }
  /// A gate's share of one independent sample.
  [[nodiscard]] double independent_share() const { return independent_share_; }

  /// Sums by cell. `add(place, sums)` adds the terms of the vector of gates at that place on the
  /// sheet.
  template <std::size_t Count, class Add>
  std::array<Values, Count> sum(const Add& add) {
    static_assert(Count <= kMostArrays);
    std::array<Values, Count> totals;
    for (Values& total : totals) total.resize(count());
    for_each_row([&](Index first, Index end, Index cell, T* rows) {
      const Index stride = sheet_.stride();
      for (Index t = 0; t < stride; t += kW) {
        V sums[Count] = {};
        for (Index place = first + t; place < end; place += stride) add(place, sums);
        for (std::size_t i = 0; i < Count; ++i) store(rows + i * stride + t, sums[i]);
      }
      for (std::size_t i = 0; i < Count; ++i) gather_row(rows + i * stride, &totals[i][cell]);
    });
    return totals;
  }

  /// Calls `visit(place, own)` for each vector of gates, with their cells' values.
  template <std::size_t Count, class Visit>
  void spread(const std::array<const Values*, Count>& values, const Visit& visit) {
    static_assert(Count <= kMostArrays);
    for_each_row([&](Index first, Index end, Index cell, T* rows) {
      const Index stride = sheet_.stride();
      for (std::size_t i = 0; i < Count; ++i) spread_row(&(*values[i])[cell], rows + i * stride);
      for (Index t = 0; t < stride; t += kW) {
        V own[Count];
        for (std::size_t i = 0; i < Count; ++i) own[i] = load(rows + i * stride + t);
        for (Index place = first + t; place < end; place += stride) visit(place, own);
      }
    });
  }

  /// Replaces each value by a weighted mean of those around: [1, 2, 1] / 4 both ways, `passes`
  /// times. Beyond the sheet there are zeros. `values_of(i)` gives each of so many arrays.
  template <class ValuesOf>
  void blur(Index arrays, const ValuesOf& values_of, int passes) const {
    for_each_with_scratch(team_, arrays, count() + 2 * columns_, [&](Index i, float* scratch) {
      blur(values_of(i), passes, scratch + columns_);
    });
  }

  template <std::size_t Count>
  void blur_each(std::array<Values, Count>& arrays, int passes) const {
    blur(Count, [&](Index i) { return arrays[i].data(); }, passes);
  }

  /// Over how many cells that many passes average: the inverse of the sum of squared weights.
  static constexpr double cells_in_blur(int passes) {
    double squares = 1;
    for (int i = 1; i <= 2 * passes; ++i) squares *= (2.0 * i - 1) / (2 * i);
    return 1 / square(squares);
  }

 private:
  /// `other` has a row of zeros before and after it.
  void blur(float* __restrict values, int passes, float* __restrict other) const {
    const Index size = count();
    const Index columns = columns_;
    for (int pass = 0; pass < passes; ++pass) {
      for (Index i = 1; i + 1 < size; ++i) other[i] = values[i - 1] + 2 * values[i] + values[i + 1];
      for (Index first = 0, last = columns - 1; first < size; first += columns, last += columns) {
        other[first] = 2 * values[first] + (columns > 1 ? values[first + 1] : 0);
        other[last] = 2 * values[last] + (columns > 1 ? values[last - 1] : 0);
      }
      for (Index i = 0; i < size; ++i) {
        values[i] = (other[i - columns] + 2 * other[i] + other[i + columns]) / 16;
      }
    }
  }

  template <class Visit>
  void for_each_row(const Visit& visit) {
    team_.for_each(ceil_divide(sheet_.lines, height_), [&](Index row, int worker) {
      const FlushDenormals flush;
      const Index end = std::min((row + 1) * height_, sheet_.lines);
      visit(row * height_ * sheet_.stride(), end * sheet_.stride(), row * columns_,
            rows_[worker].data());
    });
  }

  void gather_row(const T* row, float* cells) const {
    const Index pairs = width_ == 2 ? sheet_.gates / 2 : 0;
    for (Index i = 0; i < pairs; ++i) cells[i] = static_cast<float>(row[2 * i] + row[2 * i + 1]);
    for (Index i = pairs; i < columns_; ++i) {
      const Index end = std::min((i + 1) * width_, sheet_.gates);
      cells[i] = static_cast<float>(std::accumulate(row + i * width_, row + end, T{0}));
    }
  }

  void spread_row(const float* cells, T* row) const {
    const Index pairs = width_ == 2 ? sheet_.gates / 2 : 0;
    for (Index i = 0; i < pairs; ++i) row[2 * i] = row[2 * i + 1] = cells[i];
    for (Index i = pairs; i < columns_; ++i) {
      std::fill(row + i * width_, row + std::min((i + 1) * width_, sheet_.gates), cells[i]);
    }
    std::fill(row + sheet_.gates, row + sheet_.stride(), T{0});
  }

  Index width_;
  Index height_;
  double independent_share_;
  Team& team_;
  SheetShape sheet_;
  Index columns_ = 0;
  std::vector<Buffer<T>> rows_;  ///< By worker.
};

inline double total_of(const Scratch<float>& values) {
  std::array<double, 4> sums{};
  const std::size_t whole = values.size() / 4 * 4;
  for (std::size_t i = 0; i < whole; i += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += values[i + k];
  }
  for (std::size_t i = whole; i < values.size(); ++i) sums[0] += values[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
