// The inverse covariance of a whitened gate that holds an echo, by clutter, SNR and frequency:
//   P = (I + s G T S(nu) T^H G)^-1 det(..)^(1 / size),  G = diag(1 + c eigenvalue)^(-1/2)
// With the determinant folded in, one quadratic form gives the whole likelihood. Along frequency
// each entry is kept as the coefficients of a periodic quintic spline, and so the form is too.
// The knots lie symmetrically about zero. In white noise each entry is even or odd in frequency,
// and only half of them are kept.
#pragma once

#include <array>
#include <atomic>
#include <mutex>

#include "background/covariance.hpp"
#include "echo/periodic_spline.hpp"
#include "simd/elementary.hpp"
#include "support/buffer.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {

/// A table is made when a gate first needs it, in memory that is set aside at the start.
template <class T>
class BackgroundTables {
  using Wide = Vec<double>;
  static constexpr Index kLocks = 23;  // So that threads seldom wait for each other's tables.
  static_assert(3 * kLongestPart <= kMostKnots);

 public:
  /// Node 0 has no clutter, and node r has 4^r / 16 times the noise power.
  static constexpr Index kClutterNodes = 20;
  /// Node r has an SNR of 2^r / 16.
  static constexpr Index kSnrNodes = 20;

  static double clutter_at(Index node) {
    return node == 0 ? 0 : std::ldexp(1.0, static_cast<int>(2 * node - 4));
  }
  static double snr_at(Index node) { return std::ldexp(1.0, static_cast<int>(node - 4)); }

  BackgroundTables(const Covariance& covariance, double width)
      : size_(covariance.size()),
        entries_(size_ * (size_ + 1) / 2),
        knots_(std::max<Index>(padded_row(3 * size_), 32)),
        echo_(covariance.echo_covariances(width, knots_)),
        spline_filter_(2 * knots_) {
    order_entries(covariance);
    tables_ = Buffer<T>(kClutterNodes * kSnrNodes * entries_ * columns());
    for (Index node = 0; node < kClutterNodes; ++node) {
      for (Index i = 0; i < size_; ++i) {
        gains_.push_back(1 / std::sqrt(1 + clutter_at(node) * covariance.eigenvalue(i)));
      }
    }
    const std::vector<double> filter = spline_prefilter(knots_);
    for (Index d = 0; d < 2 * knots_; ++d) spline_filter_[d] = static_cast<T>(filter[d % knots_]);
  }

  [[nodiscard]] Index entries() const { return entries_; }
  [[nodiscard]] Index knots() const { return knots_; }
  /// The frequency of knot 0.
  [[nodiscard]] double first_knot() const { return 0.5 / static_cast<double>(knots_); }
  [[nodiscard]] bool is_mirrored() const { return even_entries_ < entries_; }
  /// The knots that a table holds, from the first.
  [[nodiscard]] Index columns() const { return is_mirrored() ? padded_row(knots_ / 2) : knots_; }
  /// They come before the odd ones.
  [[nodiscard]] Index even_entries() const { return even_entries_; }
  /// In a table, of the lower triangle's entries as they are counted row by row.
  [[nodiscard]] Index place_of(Index entry) const { return places_[entry]; }
  /// The diagonal of G.
  [[nodiscard]] const double* gains(Index clutter_node) const {
    return &gains_[clutter_node * size_];
  }

  /// (place, column), with the entries off the diagonal doubled.
  [[nodiscard]] const T* table(Index clutter_node, Index snr_node) const {
    const Index cell = clutter_node * kSnrNodes + snr_node;
    T* values = tables_.data() + cell * entries_ * columns();
    if (!made_[cell].load(std::memory_order_acquire)) {
      const std::lock_guard<std::mutex> lock(mutexes_[cell % kLocks]);
      if (!made_[cell].load(std::memory_order_relaxed)) {
        invert(gains(clutter_node), snr_at(snr_node), values);
        for (Index place = 0; place < entries_; ++place)
          fit_spline(values + place * columns(), place < even_entries_ ? 1 : -1);
        made_[cell].store(true, std::memory_order_release);
      }
    }
    return values;
  }

 private:
  void order_entries(const Covariance& covariance) {
    std::array<int, kLongestPart> parities{};
    for (Index i = 0; i < size_; ++i) parities[i] = covariance.parity(i);
    const bool known = std::count(parities.begin(), parities.begin() + size_, 0) == 0;
    for (Index i = 0, odd = entries_; i < size_; ++i) {
      for (Index j = 0; j <= i; ++j)
        places_.push_back(known && parities[i] != parities[j] ? --odd : even_entries_++);
    }
  }

  [[nodiscard]] Index distinct_knots() const { return is_mirrored() ? knots_ / 2 : knots_; }

  /// Gauss-Jordan sweeps, for a vector of knots at a time. They leave minus the inverse.
  void invert(const double* gain, double snr, T* values) const {
    Wide matrix[kLongestPart * (kLongestPart + 1) / 2];
    Wide column[kLongestPart];
    const auto at = [](Index i, Index j) {
      return i > j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
    };
    for (Index p = 0; p < distinct_knots(); p += kLanes<double>) {
      for (Index i = 0, entry = 0; i < size_; ++i) {
        for (Index j = 0; j <= i; ++j, ++entry) {
          matrix[entry] =
              load(&echo_[entry * knots_ + p]) * (snr * gain[i] * gain[j]) + (i == j ? 1.0 : 0.0);
        }
      }
      Wide determinant = splat(1.0);
      for (Index k = 0; k < size_; ++k) {
        for (Index i = 0; i < size_; ++i) column[i] = matrix[at(i, k)];
        const Wide pivot = max(column[k], splat(0.5));
        const Wide inverse = 1 / pivot;
        determinant *= pivot;
        for (Index i = 0, entry = 0; i < size_; ++i) {
          const Wide factor = column[i] * inverse;
          for (Index j = 0; j <= i; ++j, ++entry) matrix[entry] -= factor * column[j];
        }
        for (Index i = 0; i < size_; ++i) matrix[at(i, k)] = column[i] * inverse;
        matrix[at(k, k)] = -inverse;
      }
      const Wide root = 1 / exp(-log(determinant) / static_cast<double>(size_));
      for (Index i = 0, entry = 0; i < size_; ++i) {
        for (Index j = 0; j <= i; ++j, ++entry) {
          const Wide value = matrix[entry] * root * (i == j ? -1.0 : -2.0);
          for (Index lane = 0; lane < kLanes<double>; ++lane) {
            values[places_[entry] * columns() + p + lane] = static_cast<T>(value[lane]);
          }
        }
      }
    }
  }

  void fit_spline(T* row, T sign) const {
    T values[kMostKnots];
    for (Index k = 0; k < knots_; ++k)
      values[k] = k < distinct_knots() ? row[k] : sign * row[knots_ - 1 - k];
    for (Index p = 0; p < columns(); p += kTile<T>) {
      TileRow<T> sums[4] = {};
      for (Index k = 0; k < knots_; k += 4) {
        for (Index i = 0; i < 4; ++i) {
          sums[i] += values[k + i] * load_as<TileRow<T>>(&spline_filter_[knots_ + p - k - i]);
        }
      }
      store(row + p, (sums[0] + sums[1]) + (sums[2] + sums[3]));
    }
  }

  Index size_;
  Index entries_;
  Index knots_;
  Index even_entries_ = 0;
  std::vector<Index> places_;
  std::vector<double> echo_;
  std::vector<double> gains_;
  std::vector<T> spline_filter_;
  mutable Buffer<T> tables_;
  mutable std::array<std::atomic<bool>, kClutterNodes * kSnrNodes> made_{};
  mutable std::array<std::mutex, kLocks> mutexes_;
};

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
