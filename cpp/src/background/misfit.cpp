#include "background/misfit.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kOverFloor = 3;       // A peak's power; less drags no track.
constexpr double kUnderMain = 0.03;    // Nor does one 15 dB down.
constexpr double kClutterBand = 0.06;  // Cycles per pulse.
constexpr double kSamePlace = 0.025;
constexpr double kMostShareOfTiles = 0.35;
constexpr std::size_t kFewestTiles = 4;

/// Of the pulses of one tile. One pulse of a steady echo is seldom 12 dB above the median.
bool has_bursts(const Tile& tile) {
  if (tile.samples.rows() < 6) return false;
  Eigen::ArrayXd power(tile.samples.rows());
  Index bursts = 0;
  for (Index gate = 0; gate < tile.samples.cols(); ++gate) {
    power = tile.samples.col(gate).cwiseAbs2();
    const double top = power.maxCoeff();
    bursts += Index{top > 16 * (power.sum() - top) / static_cast<double>(power.size() - 1)};
  }
  return 3 * bursts > tile.samples.cols();
}

}  // namespace

Misfit find_misfit(const std::vector<Tile>& tiles, const Background& background) {
  if (!background.noise_colour.empty() || background.wall_filter >= 0) return Misfit::none;
  std::size_t with_echo = 0;
  std::size_t with_bursts = 0;
  std::array<std::size_t, 3> pairs{};  // All, half a cycle apart, and mirrored.
  for (const Tile& tile : tiles) {
    with_bursts += static_cast<std::size_t>(has_bursts(tile));
    std::vector<std::pair<double, double>> peaks;
    for (const double frequency : tile.peaks) {
      const double power = tile.spectrum[std::lround((frequency + 1) * Tile::kBins) % Tile::kBins];
      const bool is_clutter = background.clutter_power > 0 &&
                              std::abs(frequency - background.clutter_frequency) < kClutterBand;
      if (!is_clutter && power > kOverFloor * tile.floor) peaks.emplace_back(power, frequency);
    }
    std::sort(peaks.rbegin(), peaks.rend());
    with_echo += static_cast<std::size_t>(!peaks.empty());
    if (peaks.size() < 2 || peaks[1].first < kUnderMain * peaks[0].first) continue;
    ++pairs[0];
    pairs[1] += static_cast<std::size_t>(
        std::abs(wrapped(peaks[0].second - peaks[1].second + 0.5)) < kSamePlace);
    pairs[2] +=
        static_cast<std::size_t>(std::abs(wrapped(peaks[0].second + peaks[1].second)) < kSamePlace);
  }
  const auto most = [](std::size_t some, std::size_t all) {
    return some >= kFewestTiles &&
           static_cast<double>(some) > kMostShareOfTiles * static_cast<double>(all);
  };
  if (most(with_bursts, tiles.size())) return Misfit::bursts;
  if (!most(pairs[0], with_echo)) return Misfit::none;
  if (2 * pairs[1] > pairs[0]) return Misfit::alternating_pulses;
  return 2 * pairs[2] > pairs[0] ? Misfit::mirror_image : Misfit::second_echo;
}

}  // namespace freqtrack::detail
