#include "dealias/sheet.hpp"

#include <algorithm>
#include <numeric>

#include "dealias/cell_grid.hpp"
#include "dealias/dual_prf.hpp"
#include "support/cycles.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kRadian = kPi / 180;
constexpr double kEffectiveEarthRadius = 8.49e6;  // 4/3 of the true one, for refraction.
constexpr Index kMostEmptyLines = 12;
// Where the scan does not say, a weather radar's usual values.
constexpr double kUsualGateSpacing = 250;
constexpr double kUsualRaySpacing = 1;
constexpr double kDriftBetweenProfiles = 300;

Vector direction_of(double azimuth, double elevation) {
  const double level = std::cos(elevation * kRadian);
  return {level * std::sin(azimuth * kRadian), level * std::cos(azimuth * kRadian),
          std::sin(elevation * kRadian)};
}

/// Each ray's angle along the sweep, in degrees: its azimuth in a PPI, its elevation in an RHI.
/// Empty if the beam stands still, or if nothing says how it moves.
std::vector<double> sweep_angles(const Scan& scan, std::vector<Ray>& rays) {
  const auto given = [](const double* angles, const Ray& ray) {
    return angles != nullptr ? angles[ray.index] : 0;
  };
  Vector mean = Vector::Zero();
  for (Ray& ray : rays) {
    ray.direction = direction_of(given(scan.azimuth, ray), given(scan.elevation, ray));
    mean += ray.direction / static_cast<double>(rays.size());
  }
  const auto elevation = [](const Ray& ray) { return std::asin(ray.direction.z()); };
  const double climb = quantile_of(rays, 0.9, elevation) - quantile_of(rays, 0.1, elevation);
  const double spread =
      quantile_of(rays, 0.8, [&](const Ray& ray) { return (ray.direction - mean).norm(); });
  const bool still = spread < 0.5 * kRadian || quantile_of(rays, 0.1, elevation) > 85 * kRadian;
  const bool rhi = climb > spread / 2;
  const Vector ahead = direction_of(given(scan.azimuth, rays[rays.size() / 2]), 0);
  std::vector<double> angles;
  for (std::size_t i = 0; i < rays.size(); ++i) {
    const Vector& d = rays[i].direction;
    if (!still)
      angles.push_back((rhi ? std::atan2(d.z(), d.dot(ahead)) : std::atan2(d.x(), d.y())) /
                       kRadian);
    if (still && (scan.azimuth != nullptr || d.z() > 0.5)) {
      rays[i].drift = kDriftBetweenProfiles * static_cast<double>(rays[i].index);
    }
  }
  return angles;
}

double degrees_between(const Ray& a, const Ray& b) {
  return (a.direction - b.direction).norm() / kRadian;
}

/// An antenna on its way to the sweep leaves the sweep's plane, and sorting by one angle would
/// shuffle those rays among the others. Going on to the nearest ray then gives a far shorter path.
void follow_antenna(const std::vector<Ray>& rays, std::vector<Index>& order,
                    std::vector<double>& gaps) {
  constexpr std::size_t kMostRays = 4000;
  const auto steps_of = [&](const std::vector<Index>& path) {
    std::vector<double> steps(path.size());
    for (std::size_t i = 1; i < path.size(); ++i)
      steps[i] = degrees_between(rays[path[i]], rays[path[i - 1]]);
    return steps;
  };
  const auto sum = [](const std::vector<double>& steps) {
    return std::accumulate(steps.begin() + 1, steps.end(), 0.0);
  };
  const double sorted_length = sum(steps_of(order));
  if (order.size() > kMostRays || sorted_length < 1.2 * sum(gaps)) return;
  std::vector<Index> path(order.rbegin(), order.rend());
  for (auto last = path.begin(); last + 1 != path.end(); ++last) {
    const auto is_nearer = [&](Index a, Index b) {
      return degrees_between(rays[a], rays[*last]) < degrees_between(rays[b], rays[*last]);
    };
    std::iter_swap(last + 1, std::min_element(last + 1, path.end(), is_nearer));
  }
  std::vector<double> steps = steps_of(path);
  if (sum(steps) > 0.8 * sorted_length) return;
  steps[0] = std::max(degrees_between(rays[path[0]], rays[path.back()]),
                      *std::max_element(steps.begin(), steps.end()));
  order = std::move(path);
  gaps = std::move(steps);
}

/// Sorts the rays, starts after the widest gap, and puts empty lines into the other gaps.
void lay_out(const Scan& scan, std::vector<Ray> rays, Sheet& sheet) {
  std::vector<double> angles = sweep_angles(scan, rays);
  const bool in_time = angles.empty();
  const auto count = static_cast<Index>(rays.size());
  for (Index i = 0; in_time && i < count; ++i) angles.push_back(static_cast<double>(rays[i].index));
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return angles[a] < angles[b]; });
  std::vector<double> gaps(count);  // Before each.
  for (Index i = 1; i < count; ++i) gaps[i] = angles[order[i]] - angles[order[i - 1]];
  gaps[0] = in_time ? kInfinity : 360 + angles[order[0]] - angles[order[count - 1]];
  if (!in_time) follow_antenna(rays, order, gaps);
  const Index start = std::max_element(gaps.begin(), gaps.end()) - gaps.begin();
  // Repeated rays make up to half of the gaps zero.
  const double step = std::max(quantile(gaps, 0.7), 1e-3);
  sheet.shape.wraps = count > 2 && std::accumulate(gaps.begin(), gaps.end(), 0.0) > 300 &&
                      gaps[start] < std::min(static_cast<double>(kMostEmptyLines) * step, 30.0);
  for (Index i = 0; i < count; ++i) {
    const Index place = (start + i) % count;
    const double missing = i > 0 || sheet.shape.wraps ? gaps[place] / step - 0.7 : 0;
    Ray empty = rays[order[place]];
    empty.index = -1;
    sheet.rays.insert(sheet.rays.end(),
                      static_cast<std::size_t>(std::clamp<double>(missing, 0, kMostEmptyLines)),
                      empty);
    sheet.rays.push_back(rays[order[place]]);
  }
  sheet.shape.lines = static_cast<Index>(sheet.rays.size());
}

Index measured_gates(const Scan& scan, Index ray) {
  Index end = scan.gates;
  while (end > 0 && !is_measured(scan, ray * scan.gates + end - 1)) --end;
  return end;
}

/// `measured` is by the scan's ray.
void set_reach(const std::vector<Index>& measured, Sheet& sheet) {
  constexpr Index kSide = CellGrid::kSide;
  sheet.reach.resize(sheet.shape.lines);
  for (Index first = 0; first < sheet.shape.lines; first += kSide) {
    const Index end = std::min(first + kSide, sheet.shape.lines);
    Index most = 1;
    for (Index line = first; line < end; ++line) {
      if (const Index ray = sheet.rays[line].index; ray >= 0) most = std::max(most, measured[ray]);
    }
    std::fill_n(&sheet.reach[first], end - first,
                std::min(ceil_divide(most, kSide) * kSide, sheet.shape.gates));
  }
}

}  // namespace

std::vector<Sheet> arrange_sheets(const Scan& scan, std::vector<double>& nyquist) {
  std::vector<Sheet> sheets;
  std::vector<Index> measured(scan.rays);
  for (Index ray = 0; ray < scan.rays; ++ray) measured[ray] = measured_gates(scan, ray);
  for (Index sweep = 0; sweep < std::max<Index>(scan.sweeps, 1); ++sweep) {
    std::vector<Ray> rays;
    const Index end = sweep + 1 < scan.sweeps ? scan.sweep_start[sweep + 1] : scan.rays;
    for (Index ray = sweep > 0 ? scan.sweep_start[sweep] : 0; ray < end; ++ray) {
      if (measured[ray] > 0) rays.push_back({ray, 2 * nyquist[ray]});
    }
    for (std::vector<Ray>& group : group_by_period(std::move(rays))) {
      Sheet& sheet = sheets.emplace_back();
      for (const Ray& ray : group) {
        sheet.shape.gates = std::max(sheet.shape.gates, measured[ray.index]);
        sheet.period += ray.period * ray.multiple / static_cast<double>(group.size());
        sheet.dual = sheet.dual || ray.multiple > 1;
      }
      lay_out(scan, std::move(group), sheet);
      set_reach(measured, sheet);
      if (sheet.dual) check_dual_prf(scan, sheet);
      for (const Ray& ray : sheet.rays) {
        if (ray.index >= 0) nyquist[ray.index] = ray.period / 2;
      }
    }
  }
  return sheets;
}

Place place_of(const Scan& scan, const Sheet& sheet, double line, double range) {
  const auto before = static_cast<Index>(line);
  const Ray& ray = sheet.rays[before];
  const Ray& next = sheet.rays[std::min(before + 1, sheet.shape.lines - 1)];
  const Vector direction =
      ray.direction + (line - std::floor(line)) * (next.direction - ray.direction);
  double distance = kUsualGateSpacing * (range + 0.5);
  if (scan.range != nullptr) {
    const auto gate = static_cast<Index>(range);
    const double rise = scan.range[std::min(gate + 1, scan.gates - 1)] - scan.range[gate];
    distance = scan.range[gate] + (range - std::floor(range)) * rise;
  }
  // Rays of unknown azimuth are taken to fan out, but to measure one and the same component.
  const bool fan = scan.azimuth == nullptr && ray.drift == 0 && std::abs(direction.z()) < 0.1;
  const double turn =
      std::min(kUsualRaySpacing, 300 / static_cast<double>(sheet.shape.lines)) * line;
  Vector position =
      distance * (fan ? direction_of(turn, 0) + direction.z() * Vector::UnitZ() : direction);
  position.z() += position.head<2>().squaredNorm() / (2 * kEffectiveEarthRadius);
  position.x() += ray.drift;
  return {position, direction};
}

}  // namespace freqtrack::detail
