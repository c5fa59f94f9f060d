#pragma once

namespace freqtrack::detail {

/// A running mean and variance.
struct Tally {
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
