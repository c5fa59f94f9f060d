// Reweighted least squares on decibels, for a broken line with a penalty on its bends. The bends
// are freed only once a straight line has found the floor, so that a vessel cannot lift it.
#include "background/noise_floor.hpp"

#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"
#include "support/sampling.hpp"
#include "support/small_matrices.hpp"
#include "support/tally.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kKnots = 9;
constexpr int kRounds = 12;
constexpr std::size_t kFewestReadings = 12;
constexpr double kLowShare = 0.15;
// In decibels.
constexpr double kScatter = 2;    // Of one reading about the floor.
constexpr double kBend = 1;       // Of the gain, from knot to knot.
constexpr double kLeastSpan = 3;  // A smaller gain changes no track.

using Knots = Eigen::Matrix<double, kKnots, 1>;

/// A reading lies between two knots.
struct Place {
  Index knot;
  Eigen::Vector2d shares;
};

Place place_at(double position) {
  const Index knot = std::clamp<Index>(static_cast<Index>(position), 0, kKnots - 2);
  const double upper = position - static_cast<double>(knot);
  return {knot, {1 - upper, upper}};
}

struct Curve {
  double unit = 0;              ///< A power.
  Knots knots = Knots::Zero();  ///< In decibels over that.
  bool is_even = true;

  [[nodiscard]] double power_of(double level) const { return unit * std::pow(10, level / 10); }
};

struct Point {
  Place place;
  double decibels = 0;
  double fitted = 0;
  double weight = 1;
};

Knots least_squares(const Scratch<Point>& points, double bend) {
  using Square = Eigen::Matrix<double, kKnots, kKnots>;
  Square bends = Square::Zero();
  for (Index k = 1; k + 1 < kKnots; ++k) bends.row(k).segment<3>(k - 1) << 1, -2, 1;
  // A faint pull toward zero holds a slope that readings at one depth leave open.
  Square normal =
      square(kScatter / bend) * bends.transpose().lazyProduct(bends) + 1e-3 * Square::Identity();
  Knots pull = Knots::Zero();
  for (const Point& point : points) {
    const auto& [knot, shares] = point.place;
    normal.block<2, 2>(knot, knot) += point.weight * shares * shares.transpose();
    pull.segment<2>(knot) += point.weight * point.decibels * shares;
  }
  return solve_positive(normal, pull);
}

/// With `low`, the straight line first goes through a low quantile, which holds even where most
/// readings have an echo.
template <class Readings>
Curve fit_curve(const Readings& readings, double last_gate, bool low) {
  Scratch<double> powers;
  powers.reserve(readings.size());
  for (const NoiseReading& one : readings) powers.push_back(one.power);
  Curve curve{select_quantile(powers, 0.3)};
  if (readings.size() < kFewestReadings) return curve;
  Scratch<Point> points;
  points.reserve(readings.size());
  for (const NoiseReading& one : readings)
    points.push_back(
        {place_at(one.depth / last_gate * (kKnots - 1)), 10 * std::log10(one.power / curve.unit)});
  // Readings so many and so noisy would otherwise let a vessel bend the floor.
  const double free_bend = low ? kBend / 8 : kBend;
  for (int round = low ? -kRounds / 2 : 0; round < kRounds; ++round) {
    curve.knots = least_squares(points, round < kRounds / 2 ? kBend / 100 : free_bend);
    for (Point& point : points) {
      point.fitted = point.place.shares.dot(curve.knots.segment<2>(point.place.knot));
      const double size = (point.decibels - point.fitted) / kScatter;
      if (round < -1) {
        point.weight = (size > 0 ? kLowShare : 1 - kLowShare) / std::max(std::abs(size), 0.1);
      } else {
        point.weight = size > 0 ? 1 / (1 + square(square(size / 1.5))) : 1 / std::max(-size, 1.0);
      }
    }
  }
  double least = kInfinity;
  double most = -kInfinity;
  Tally level;
  for (const Point& point : points) {
    least = std::min(least, point.fitted);
    most = std::max(most, point.fitted);
    level.add(point.decibels, point.weight);
  }
  // Ten standard errors: few readings must show a larger gain.
  if (most - least < std::max(kLeastSpan, 20 * kScatter / std::sqrt(level.count)))
    return {curve.power_of(level.mean)};
  return {curve.unit, curve.knots.cwiseMax(least - kLeastSpan).cwiseMin(most + kLeastSpan), false};
}

double last_of(Index gates) { return static_cast<double>(std::max<Index>(gates - 1, 1)); }

}  // namespace

NoiseFloor fit_noise_floor(const std::vector<NoiseReading>& readings, Index gates) {
  const Curve curve = fit_curve(readings, last_of(gates), false);
  if (curve.is_even) return {curve.unit};
  const Knots gain = curve.knots.array() - curve.knots[0];
  return {curve.power_of(curve.knots[0]), {gain.begin(), gain.end()}, last_of(gates)};
}

void fill_noise_floor(const Scratch<NoiseReading>& readings, Index gates, float* power) {
  const Curve curve = fit_curve(readings, last_of(gates), true);
  for (Index t = 0; t < gates; ++t) {
    const auto [knot, shares] = place_at(static_cast<double>(t) / last_of(gates) * (kKnots - 1));
    power[t] = static_cast<float>(curve.power_of(shares.dot(curve.knots.segment<2>(knot))));
  }
}

}  // namespace freqtrack::detail
