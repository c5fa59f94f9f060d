// The public call that dealiases: it checks, and hands over.
#include "freqtrack/dealias.hpp"

#include "api/checks.hpp"
#include "api/dealias_parts.hpp"

namespace freqtrack {
namespace detail {
namespace {

// Times the Nyquist velocity. More is a fill value, or another unit.
constexpr double kFastest = 200;

void check_geometry(const Scan& scan) {
  for (Index gate = 0; scan.range != nullptr && gate < scan.gates; ++gate) {
    check_range("a range", scan.range[gate], -1e7, 1e7);
    require(gate == 0 || scan.range[gate] > scan.range[gate - 1],
            "the ranges do not increase; sort the gates by range");
  }
  require(scan.sweep_start == nullptr ? scan.sweeps == 0 : scan.sweeps > 0,
          "sweep_start and sweeps do not agree; give both or neither");
  for (Index sweep = 0; sweep < scan.sweeps; ++sweep) {
    const Index start = scan.sweep_start[sweep];
    require((sweep == 0 ? start == 0 : start >= scan.sweep_start[sweep - 1]) && start <= scan.rays,
            "sweep_start does not match the rays; give each sweep's first ray, in order from 0");
  }
}

/// A ray without a valid gate needs no Nyquist velocity and no direction.
void check_ray(const Scan& scan, Index ray, Index rays_before) {
  double fastest = -1;
  for (Index gate = ray * scan.gates; gate < (ray + 1) * scan.gates; ++gate) {
    if (is_measured(scan, gate)) fastest = std::max(fastest, std::abs(scan.velocity[gate]));
  }
  if (fastest < 0) return;
  const double nyquist = scan.nyquist[ray];
  if (!(nyquist >= 1e-3 && nyquist <= 1e6)) {
    refuse("the Nyquist velocity of ray ", rays_before + ray, " is ", nyquist,
           "; give it in m/s, as wavelength * PRF / 4");
  }
  if (fastest > kFastest * nyquist) {
    refuse("ray ", rays_before + ray, " has a speed of ", fastest, ", and a Nyquist velocity of ",
           nyquist, "; set fill values to NaN, and give both in m/s");
  }
  if (scan.azimuth != nullptr) check_range("an azimuth", scan.azimuth[ray], -1e6, 1e6);
  if (scan.elevation != nullptr) check_range("an elevation", scan.elevation[ray], -360, 360);
}

void check_part(const ScanPart& part, Index rays_before) {
  constexpr double kMostGates = 0x1p29;
  const Scan& scan = part.scan;
  check_range("the number of rays", static_cast<double>(scan.rays), 0, kMostGates);
  check_range("the number of gates", static_cast<double>(scan.gates), 0, kMostGates);
  check_range("rays times gates", static_cast<double>(scan.rays * scan.gates), 0, kMostGates);
  if (scan.rays == 0) return;
  require(scan.nyquist != nullptr, "the Nyquist velocity is null; give one for each ray");
  require(scan.gates == 0 || (scan.velocity != nullptr && part.out.velocity != nullptr),
          "the velocity or its output is null; give both a value for each gate");
  check_geometry(scan);
  for (Index ray = 0; ray < scan.rays; ++ray) check_ray(scan, ray, rays_before);
}

}  // namespace

void dealias_together(const std::vector<ScanPart>& parts, const DealiasOptions& options) {
  Options shared;
  shared.threads = options.threads;
  shared.interrupted = options.interrupted;
  check_options(shared, 2);
  std::vector<ScanPart> with_rays;
  Index rays = 0;
  Index gates = 0;
  for (const ScanPart& part : parts) {
    check_part(part, rays);
    if (part.scan.rays > 0) with_rays.push_back(part);
    rays += part.scan.rays;
    gates += part.scan.rays * part.scan.gates;
  }
  Team team(shared, threads_worth(gates, 2));
  dealias_parts(with_rays, team);
}

}  // namespace detail

void dealias(const Scan& scan, const DealiasBuffers& out, const DealiasOptions& options) {
  detail::dealias_together({{scan, out}}, options);
}

}  // namespace freqtrack
