#pragma once

#include <algorithm>

namespace freqtrack::detail {

/// A running mean and variance.
struct Tally {
  /// From the sums of the values' distances from `origin`, and of their squares.
  static Tally from_sums(double count, double origin, double sum, double squares) {
    return {count, origin + sum / count, std::max(squares - sum * sum / count, 0.0)};
  }

  void add(double value, double weight = 1) {
    count += weight;
    const double change = value - mean;
    mean += change * weight / count;
    scatter += weight * change * (value - mean);
  }
  [[nodiscard]] double variance() const { return count > 0 ? scatter / count : 0; }

  double count = 0;
  double mean = 0;
  double scatter = 0;
};

}  // namespace freqtrack::detail
