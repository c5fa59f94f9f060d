// Clutter shows in one of two ways. It outweighs whatever moves, as tissue does blood; or it is a
// second peak at zero under the moving echo, as the ground is under weather. One echo that comes to
// rest does neither.
#include "background/clutter_survey.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "background/covariance.hpp"
#include "background/polynomials.hpp"
#include "support/cycles.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

// In cycles per pulse.
constexpr double kSlowTissue = 0.1;
constexpr double kFastTissue = 0.25;
constexpr double kBandwidth = 0.15;  // Of a short pulse: a moving echo's width over its frequency.
constexpr double kWidestTissue = 0.03;        // As when it moves across the beam.
constexpr double kWidespread = 0.3;           // A share of the tiles.
constexpr double kFastestSteadyEcho = 0.005;  // One that has no speckle is else a carrier.
constexpr double kZeroBand = 0.04;
constexpr double kLeastMotion = 0.03;
constexpr double kLeastWidth = 1e-4;
constexpr double kMostWidth = 0.02;

constexpr double kSweepingLoss = 0.3;  // An echo that sweeps within a tile leaves it no peak.
constexpr double kOutweighs = 8;       // 9 dB: more than one echo's speckle varies between tiles.

using Tiles = std::vector<const Tile*>;

bool has_speckle(const Tile& tile) {
  const Eigen::ArrayXd power = tile.samples.colwise().squaredNorm().transpose();
  const double from_noise =
      2 * tile.floor / (tile.power * static_cast<double>(tile.samples.rows()));
  return (power / power.mean() - 1).square().mean() > 0.02 + 4 * from_noise;
}

bool is_still(const Tile& tile, double fastest) {
  const double width = fastest > kSlowTissue
                           ? std::max(kWidestTissue, kBandwidth * std::abs(tile.frequency))
                           : kMostWidth;
  const double most_loss = 2 * square(kPi * width) + 2.5 * tile.floor / tile.power;
  return tile.power > kOutweighs * tile.floor && tile.loss < most_loss &&
         std::abs(tile.frequency) < (has_speckle(tile) ? fastest : kFastestSteadyEcho);
}

/// A fast, narrow echo is tissue only if it is widespread.
double fastest_tissue(const std::vector<Tile>& tiles) {
  const auto count = std::count_if(tiles.begin(), tiles.end(),
                                   [](const Tile& tile) { return is_still(tile, kFastTissue); });
  return static_cast<double>(count) > kWidespread * static_cast<double>(tiles.size()) ? kFastTissue
                                                                                      : kSlowTissue;
}

double power_quantile(const Tiles& tiles, double share) {
  return quantile_of(tiles, share, [](const Tile* tile) { return tile->power; });
}

/// The energy in the first polynomial, and in the next two, over that in the constant.
using Leakage = std::array<double, 2>;

/// Of a tile whose gates are each turned by the tile's frequency, less the noise.
Leakage leakage_of(const Tile& tile, const Eigen::MatrixXd& polynomials) {
  Eigen::MatrixXcd turned = tile.samples.topRows(polynomials.rows());
  const Complex step = std::polar(1.0, -2 * kPi * tile.frequency);
  for (Index gate = 0; gate < turned.cols(); ++gate) turn(&turned(0, gate), turned.rows(), step);
  const Eigen::MatrixXcd parts = polynomials.transpose().lazyProduct(turned);
  const Eigen::VectorXd energy = parts.rowwise().squaredNorm();
  // Flow fills the higher polynomials as it does the first, but on one side of zero only.
  const double one_sided = std::abs(parts.row(2).dot(parts.row(3)).imag());
  const double skirt =
      (energy[2] + energy[3]) / 2 - one_sided - tile.floor * static_cast<double>(turned.cols());
  return {(energy[1] - energy[3]) / energy[0], skirt / energy[0]};
}

Leakage leakage_of(const Background& background, const Eigen::MatrixXd& polynomials) {
  const Index size = polynomials.rows();
  const Eigen::MatrixXd correlation = Eigen::MatrixXd::NullaryExpr(
      size, size, [&](Index m, Index n) { return clutter_correlation(background, m - n); });
  const auto energy = [&](Index i) {
    return polynomials.col(i).dot(correlation.lazyProduct(polynomials.col(i)));
  };
  return {energy(1) / energy(0), (energy(2) + energy(3)) / (2 * energy(0))};
}

/// The width and the skirt that cover the leakage of most of the stronger tiles.
void match_leakage(const Tiles& still, Background& background) {
  constexpr double kCovered = 0.7;
  const Index size = std::min(still[0]->samples.rows(), kLongestPart);
  const std::vector<double> values = polynomial_basis(size, 3);
  const Eigen::MatrixXd polynomials = Eigen::Map<const Eigen::MatrixXd>(values.data(), size, 4);
  const double strong = power_quantile(still, 0.5);
  std::vector<Leakage> measured;
  for (const Tile* tile : still) {
    if (tile->power >= strong) measured.push_back(leakage_of(*tile, polynomials));
  }
  const auto wanted = [&](int i) {
    return quantile_of(measured, kCovered, [&](const Leakage& one) { return one[i]; });
  };
  const Leakage target{wanted(0), wanted(1)};
  Background skirt_alone;
  skirt_alone.clutter_skirt = 1;
  background.clutter_skirt =
      std::clamp(target[1] / leakage_of(skirt_alone, polynomials)[1], 0.0, 0.1);
  while (background.clutter_width < kMostWidth &&
         leakage_of(background, polynomials)[0] < target[0]) {
    background.clutter_width *= 1.2;
  }
}

}  // namespace

bool find_clutter(const std::vector<Tile>& tiles, bool field, Survey& survey) {
  Background& background = survey.background;
  const double fastest = field ? fastest_tissue(tiles) : kSlowTissue;
  Tiles still;
  Tiles moving;
  Tiles under;
  std::size_t with_two_peaks = 0;
  const double noise = quantile_of(tiles, 0.25, [](const Tile& tile) { return tile.floor; });
  for (const Tile& tile : tiles) {
    const std::vector<double>& peaks = tile.peaks;
    const auto slowest = std::min_element(
        peaks.begin(), peaks.end(), [](double a, double b) { return std::abs(a) < std::abs(b); });
    if (is_still(tile, fastest)) {
      still.push_back(&tile);
    } else if ((!peaks.empty() && std::abs(tile.frequency) > kZeroBand) ||
               (tile.loss > kSweepingLoss && tile.power > kOutweighs * noise)) {
      moving.push_back(&tile);
    }
    if (peaks.size() < 2) continue;
    ++with_two_peaks;
    if (std::abs(*slowest) <= kZeroBand) under.push_back(&tile);
  }
  const auto many = [&](const Tiles& some, double share) {
    return static_cast<double>(some.size()) >=
           std::max(share * static_cast<double>(tiles.size()), 1.0);
  };
  const double contrast = still.empty() ? 0
                          : moving.empty()
                              ? kInfinity
                              : power_quantile(still, 0.75) / power_quantile(moving, 0.75);
  const bool peak_at_zero = under.size() > 1 && 3 * under.size() > 2 * with_two_peaks;
  // Where a vessel holds much clutter, each of the two signs is there only in part.
  const bool both =
      many(still, 0.5) && peak_at_zero && many(under, 0.04) && contrast > kOutweighs / 2;
  const bool outweighs = many(still, 0.02) && (contrast > kOutweighs || both);
  const double least_share = under.size() > 5 ? 0.06 : 0.12;  // Fewer may be chance.
  const bool beneath = peak_at_zero && many(under, least_share);
  if (!outweighs && !beneath) return false;

  background.clutter_width = kLeastWidth;
  if (!outweighs) {
    background.clutter_power =
        quantile_of(under, 0.5, [&](const Tile* tile) { return tile->spectrum[0] / tile->floor; });
    return true;
  }
  const auto frequency = [&](double share) {
    return quantile_of(still, share, [](const Tile* tile) { return tile->frequency; });
  };
  // Slow weather may pass for still, but the stronger tiles are the ground's.
  Tiles strong;
  const double usual_power = power_quantile(still, 0.5);
  std::copy_if(still.begin(), still.end(), std::back_inserter(strong),
               [&](const Tile* tile) { return tile->power >= usual_power; });
  const double middle = quantile_of(strong, 0.5, [](const Tile* tile) { return tile->frequency; });
  survey.at_rest =
      std::abs(middle) < kSlowTissue &&
      quantile_of(
          strong, 0.75, [&](const Tile* tile) { return std::abs(tile->frequency - middle); }) <
          kFastestSteadyEcho;
  survey.widespread = many(still, kWidespread);
  background.clutter_frequency = field ? middle : frequency(0.5);
  background.clutter_motion =
      std::clamp(frequency(0.95) - frequency(0.05), kLeastMotion, kFastTissue);
  background.clutter_power =
      quantile_of(still, 0.5, [](const Tile* tile) { return tile->power / tile->floor; });
  match_leakage(still, background);
  return true;
}

}  // namespace freqtrack::detail
