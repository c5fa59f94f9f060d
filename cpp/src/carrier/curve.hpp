// A smoothed track at any time, in cycles per sample.
#pragma once

#include <algorithm>
#include <vector>

#include "carrier/phase_smoother.hpp"

namespace freqtrack::detail {

/// Windows of `length` samples, each half over the last. The smoother has a step for each.
struct WindowGrid {
  Index length = 0;

  [[nodiscard]] double step() const { return static_cast<double>(length) / 2; }
  [[nodiscard]] double middle(Index window) const {
    return static_cast<double>(window + 1) * step() - 0.5;
  }
  [[nodiscard]] double window_at(double sample) const { return (sample + 0.5) / step() - 1; }
};

/// A value for each step, joined by straight lines and held at the ends.
template <class Value>
double between_steps(Index count, double place, const Value& value) {
  place = std::clamp(place, 0.0, static_cast<double>(count - 1));
  const auto before = static_cast<Index>(place);
  const double share = place - static_cast<double>(before);
  return (1 - share) * value(before) + share * value(std::min(before + 1, count - 1));
}

class TrackCurve {
 public:
  TrackCurve(WindowGrid grid, Index first, const std::vector<CarrierState>& states,
             Dynamics dynamics)
      : grid_(grid), first_(first), dynamics_(dynamics) {
    knots_.reserve(states.size());
    for (const CarrierState& s : states) {
      knots_.push_back({s.mean[1], s.mean[2], s.frequency_variance, s.slope_variance});
    }
  }

  /// Past its ends the line goes straight on for a block, and then stays.
  [[nodiscard]] double frequency(double sample) const {
    const auto [t, u] = locate(sample);
    const Knot& a = knots_[t];
    if (is_outside(t, u)) return (a.frequency + a.slope * std::clamp(u, -2.0, 2.0)) / grid_.step();
    const Knot& b = knots_[t + 1];
    const double bow = (a.slope - b.slope) * u * (1 - u) / 2;
    return (a.frequency + u * (b.frequency - a.frequency) + bow) / grid_.step();
  }

  [[nodiscard]] double variance(double sample) const {
    const auto [t, u] = locate(sample);
    const Knot& a = knots_[t];
    if (!is_outside(t, u)) {
      return (a.variance + u * (knots_[t + 1].variance - a.variance)) / square(grid_.step());
    }
    const double far = std::abs(u);
    const double straight = square(std::sqrt(a.variance) + far * std::sqrt(a.slope_variance));
    const double held = square(a.slope * std::max(far - 2, 0.0));
    const double walked = far * (dynamics_.walk + dynamics_.bend * square(far) / 3);
    return (straight + held + walked) / square(grid_.step());
  }

 private:
  struct Knot {
    double frequency;
    double slope;
    double variance;
    double slope_variance;
  };

  [[nodiscard]] Index last() const { return static_cast<Index>(knots_.size()) - 1; }
  [[nodiscard]] bool is_outside(Index knot, double past) const {
    return past < 0 || knot == last();
  }

  /// The knot before, or else the first, and the steps from it.
  [[nodiscard]] std::pair<Index, double> locate(double sample) const {
    const double place = grid_.window_at(sample) - static_cast<double>(first_);
    const auto knot = static_cast<Index>(std::clamp(place, 0.0, static_cast<double>(last())));
    return {knot, place - static_cast<double>(knot)};
  }

  WindowGrid grid_;
  Index first_;  ///< The window of the first knot.
  Dynamics dynamics_;
  std::vector<Knot> knots_;
};

}  // namespace freqtrack::detail
