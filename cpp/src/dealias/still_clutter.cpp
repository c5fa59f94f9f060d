#include "dealias/still_clutter.hpp"

#include "dealias/sheet.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kTileSide = 12;  // Rays and gates.
// A wind near a whole fold reads near zero too, but it scatters by more, and fills its tile.
constexpr double kStillSpeed = 0.4;  // m/s
constexpr double kStillShare = 0.9;
constexpr Index kFewestStill = 12;
constexpr double kFullestTile = 0.6;

}  // namespace

std::vector<std::uint8_t> without_still_clutter(const Scan& scan) {
  std::vector<std::uint8_t> valid;
  for (Index top = 0; top < scan.rays; top += kTileSide) {
    const Index bottom = std::min(top + kTileSide, scan.rays);
    for (Index near = 0; near < scan.gates; near += kTileSide) {
      const Index far = std::min(near + kTileSide, scan.gates);
      Index measured = 0;
      Index still = 0;
      const auto is_still = [&](Index ray, Index gate) {
        // At a low Nyquist velocity, all that is measured is slow.
        return std::abs(scan.velocity[gate]) < std::min(kStillSpeed, scan.nyquist[ray] / 20);
      };
      // Most tiles are ruled out within a ray or two.
      for (Index ray = top; ray < bottom && measured - still < kFewestStill; ++ray) {
        for (Index gate = ray * scan.gates + near; gate < ray * scan.gates + far; ++gate) {
          if (!is_measured(scan, gate)) continue;
          ++measured;
          still += Index{is_still(ray, gate)};
        }
      }
      const auto size = static_cast<double>((bottom - top) * (far - near));
      const auto count = static_cast<double>(measured);
      if (still < kFewestStill || static_cast<double>(still) < kStillShare * count ||
          count > kFullestTile * size) {
        continue;
      }
      if (valid.empty()) {
        valid.assign(scan.rays * scan.gates, 1);
        if (scan.valid != nullptr) std::copy_n(scan.valid, valid.size(), valid.data());
      }
      for (Index ray = top; ray < bottom; ++ray) {
        for (Index gate = ray * scan.gates + near; gate < ray * scan.gates + far; ++gate) {
          if (is_still(ray, gate)) valid[gate] = 0;
        }
      }
    }
  }
  return valid;
}

}  // namespace freqtrack::detail
