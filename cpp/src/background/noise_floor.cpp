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

Knots hat_functions(double place) {
  return (1 - (Knots::LinSpaced(0, kKnots - 1).array() - place).abs()).max(0.0);
}

}  // namespace

NoiseFloor fit_noise_floor(const std::vector<NoiseReading>& readings, Index gates) {
  const auto last_gate = static_cast<double>(std::max<Index>(gates - 1, 1));
  const double unit = quantile_of(readings, 0.3, [](const auto& one) { return one.power; });
  if (readings.size() < kFewestReadings) return {unit};
  const auto count = static_cast<Index>(readings.size());
  Eigen::Matrix<double, kKnots, Eigen::Dynamic> hats(kKnots, count);
  Eigen::ArrayXd decibels(count);
  for (Index i = 0; i < count; ++i) {
    hats.col(i) = hat_functions(readings[i].depth / last_gate * (kKnots - 1));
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
    const Eigen::Matrix<double, kKnots, kKnots> normal =
        hats.lazyProduct(weight.matrix().asDiagonal() * hats.transpose()) +
        square(kScatter / bend) * penalty + 1e-3 * decltype(normal)::Identity();
    curve = normal.llt().solve(hats * (weight * decibels).matrix());
    above = decibels - (hats.transpose() * curve).array();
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
