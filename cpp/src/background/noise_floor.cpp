// Reweighted least squares on decibels, for a broken line with a penalty on its bends. The bends
// are freed only once a straight line has found the floor, so that a vessel cannot lift it.
#include "background/noise_floor.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kKnots = 9;
constexpr int kRounds = 12;
constexpr std::size_t kFewestReadings = 12;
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

}  // namespace

NoiseFloor fit_noise_floor(const std::vector<NoiseReading>& readings, Index gates) {
  const auto last_gate = static_cast<double>(std::max<Index>(gates - 1, 1));
  const double unit = quantile_of(readings, 0.3, [](const auto& one) { return one.power; });
  if (readings.size() < kFewestReadings) return {unit};
  const auto count = static_cast<Index>(readings.size());
  std::vector<Place> places(count);
  Eigen::ArrayXd decibels(count);
  for (Index i = 0; i < count; ++i) {
    places[i] = place_at(readings[i].depth / last_gate * (kKnots - 1));
    decibels[i] = 10 * std::log10(readings[i].power / unit);
  }
  Eigen::Matrix<double, kKnots, kKnots> bends = Eigen::Matrix<double, kKnots, kKnots>::Zero();
  for (Index k = 1; k + 1 < kKnots; ++k) bends.row(k).segment<3>(k - 1) << 1, -2, 1;
  const Eigen::Matrix<double, kKnots, kKnots> penalty = bends.transpose() * bends;

  Knots curve = Knots::Zero();
  Eigen::ArrayXd weight = Eigen::ArrayXd::Ones(count);
  Eigen::ArrayXd above(count);
  for (int round = 0; round < kRounds; ++round) {
    const double bend = round < kRounds / 2 ? kBend / 100 : kBend;
    // A faint pull toward zero holds a slope that readings at one depth leave open.
    Eigen::Matrix<double, kKnots, kKnots> normal =
        square(kScatter / bend) * penalty + 1e-3 * decltype(normal)::Identity();
    Knots pull = Knots::Zero();
    for (Index i = 0; i < count; ++i) {
      const auto& [knot, shares] = places[i];
      normal.block<2, 2>(knot, knot) += weight[i] * shares * shares.transpose();
      pull.segment<2>(knot) += weight[i] * decibels[i] * shares;
    }
    curve = normal.llt().solve(pull);
    for (Index i = 0; i < count; ++i)
      above[i] = decibels[i] - places[i].shares.dot(curve.segment<2>(places[i].knot));
    const Eigen::ArrayXd size = (above / kScatter).abs();
    weight = (above > 0).select(1 / (1 + (size / 1.5).square().square()), 1 / size.max(1.0));
  }
  const Eigen::ArrayXd fitted = decibels - above;
  const double span = fitted.maxCoeff() - fitted.minCoeff();
  const auto power_of = [&](double level) { return unit * std::pow(10, level / 10); };
  // Ten standard errors: few readings must show a larger gain.
  if (span < std::max(kLeastSpan, 20 * kScatter / std::sqrt(weight.sum()))) {
    return {power_of((weight * decibels).sum() / weight.sum())};
  }
  curve = curve.cwiseMax(fitted.minCoeff() - kLeastSpan).cwiseMin(fitted.maxCoeff() + kLeastSpan);
  const Knots gain = curve.array() - curve[0];
  return {power_of(curve[0]), {gain.begin(), gain.end()}, last_gate};
}

}  // namespace freqtrack::detail
