#include "dealias/still_clutter.hpp"

#include "dealias/sheet.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kTileSide = 12;  // Rays and gates.
// A wind near a whole fold reads near zero too, but it scatters by more, and fills its tile.
constexpr double kStillSpeed = 0.4;  // m/s
constexpr double kStillShare = 0.9;
constexpr Index kFewestStill = 8;
constexpr double kFullestTile = 0.6;

/// The gates from `near` up to `far` on some rays.
struct Tile {
  Index top, bottom, near, far;
};

bool is_still(const Scan& scan, Index ray, Index gate) {
  // At a low Nyquist velocity, all that is measured is slow.
  return std::abs(scan.velocity[gate]) < std::min(kStillSpeed, scan.nyquist[ray] / 20);
}

bool is_clutter(const Scan& scan, const Tile& tile, Index fewest) {
  Index measured = 0;
  Index still = 0;
  // Most tiles are ruled out within a ray or two.
  for (Index ray = tile.top; ray < tile.bottom && measured - still < kTileSide; ++ray) {
    for (Index gate = ray * scan.gates + tile.near; gate < ray * scan.gates + tile.far; ++gate) {
      if (!is_measured(scan, gate)) continue;
      ++measured;
      still += Index{is_still(scan, ray, gate)};
    }
  }
  const auto size = static_cast<double>((tile.bottom - tile.top) * (tile.far - tile.near));
  const auto count = static_cast<double>(measured);
  return still >= fewest && static_cast<double>(still) >= kStillShare * count &&
         count <= kFullestTile * size;
}

/// A field of clutter ends where it does, and not at a tile's edge.
Tile grown(const Scan& scan, const Tile& tile) {
  Tile all = tile;
  const auto holds = [&](Index ray) {
    return ray >= 0 && ray < scan.rays && is_clutter(scan, {ray, ray + 1, tile.near, tile.far}, 0);
  };
  while (all.top > tile.top - kTileSide && holds(all.top - 1)) --all.top;
  while (all.bottom < tile.bottom + kTileSide && holds(all.bottom)) ++all.bottom;
  return all;
}

}  // namespace

std::vector<std::uint8_t> without_still_clutter(const Scan& scan) {
  std::vector<std::uint8_t> valid;
  for (Index top = 0; top < scan.rays; top += kTileSide) {
    for (Index near = 0; near < scan.gates; near += kTileSide) {
      Tile tile{top, std::min(top + kTileSide, scan.rays), near,
                std::min(near + kTileSide, scan.gates)};
      if (!is_clutter(scan, tile, kFewestStill)) continue;
      if (valid.empty()) {
        valid.assign(scan.rays * scan.gates, 1);
        if (scan.valid != nullptr) std::copy_n(scan.valid, valid.size(), valid.data());
      }
      tile = grown(scan, tile);
      for (Index ray = tile.top; ray < tile.bottom; ++ray) {
        for (Index gate = ray * scan.gates + near; gate < ray * scan.gates + tile.far; ++gate) {
          if (is_still(scan, ray, gate)) valid[gate] = 0;
        }
      }
    }
  }
  return valid;
}

}  // namespace freqtrack::detail
