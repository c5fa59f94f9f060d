#include "dealias/dual_prf.hpp"

#include <algorithm>

#include "chain/two_state.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kSamePeriod = 0.02;  // Relative.
constexpr int kLargestMultiple = 8;

bool is_same(double a, double b) { return std::abs(a / b - 1) < kSamePeriod; }

/// Nats by which this ray's values suit the other period better than its own.
double evidence_for_swap(const Scan& scan, const Sheet& sheet, Index line, double other) {
  const double own = sheet.rays[line].period;
  const double tolerance = std::abs(own - other) / 4;
  double nats = 0;
  double fastest = 0;
  for (Index range = 0; range < sheet.shape.gates; ++range) {
    const Index gate = sheet.source(scan, line, range);
    if (gate < 0) continue;
    fastest = std::max(fastest, std::abs(scan.velocity[gate]));
    if (range == 0 || sheet.source(scan, line, range - 1) < 0) continue;
    // A step along a ray, at an outlier or at a fold, is a whole number of its periods.
    const double step = scan.velocity[gate] - scan.velocity[gate - 1];
    if (std::abs(step) < std::min(own, other) / 2) continue;
    const auto density = [&](double period) {
      return std::log(0.1 + std::exp(-square(period * wrapped(step / period) / tolerance) / 2));
    };
    nats += density(other) - density(own);
  }
  if (!sheet.delivered_unfolded && fastest > 0.51 * std::min(own, other))
    nats += other > own ? 10 : -10;
  return nats;
}

}  // namespace

std::vector<std::vector<Ray>> group_by_period(std::vector<Ray> rays) {
  std::vector<std::vector<Ray>> groups;
  Index changes = 0;
  for (std::size_t i = 0; i < rays.size(); ++i) {
    const auto matches = [&](const auto& group) {
      return is_same(group[0].period, rays[i].period);
    };
    const auto found = std::find_if(groups.begin(), groups.end(), matches);
    (found != groups.end() ? *found : groups.emplace_back()).push_back(rays[i]);
    changes += Index{i > 0 && !is_same(rays[i].period, rays[i - 1].period)};
  }
  if (groups.size() != 2 || 4 * changes < static_cast<Index>(rays.size())) return groups;
  const double first = groups[0][0].period;
  for (int multiple = 1; multiple <= kLargestMultiple; ++multiple) {
    const double other = multiple * first / groups[1][0].period;
    if (std::abs(other - std::round(other)) > 0.03 || other > kLargestMultiple + 0.5 || other < 0.5)
      continue;
    for (Ray& ray : rays)
      ray.multiple = is_same(first, ray.period) ? multiple : static_cast<int>(std::lround(other));
    return {rays};
  }
  return groups;
}

void check_dual_prf(const Scan& scan, Sheet& sheet) {
  const auto shorter = [](const Ray& a, const Ray& b) { return a.period < b.period; };
  const auto extremes = std::minmax_element(sheet.rays.begin(), sheet.rays.end(), shorter);
  const Ray low = *extremes.first;
  const Ray high = *extremes.second;
  Index beyond = 0;
  Index measured = 0;
  for (Index line = 0; line < sheet.shape.lines; ++line) {
    for (Index range = 0; range < sheet.shape.gates; ++range) {
      const Index gate = sheet.source(scan, line, range);
      measured += Index{gate >= 0};
      beyond += Index{gate >= 0 && std::abs(scan.velocity[gate]) > 0.52 * high.period};
    }
  }
  sheet.delivered_unfolded = 1000 * beyond > measured;

  // A flag is reversed over long runs of rays, so a two-state chain pools the evidence.
  constexpr float kChange = 1e-3F;
  const auto other_of = [&](const Ray& ray) { return ray.multiple == low.multiple ? high : low; };
  std::vector<float> odds(sheet.shape.lines);
  std::vector<float> scratch(odds.size());
  for (Index line = 0; line < sheet.shape.lines; ++line) {
    const double nats = evidence_for_swap(scan, sheet, line, other_of(sheet.rays[line]).period);
    odds[line] = static_cast<float>(std::exp(std::clamp(nats - 0.05, -8.0, 8.0)));
  }
  smooth_odds(odds.data(), scratch.data(), sheet.shape.lines, kChange);
  for (Index line = 0; line < sheet.shape.lines; ++line) {
    if (odds[line] <= 1) continue;
    const Ray other = other_of(sheet.rays[line]);
    sheet.rays[line].period = other.period;
    sheet.rays[line].multiple = other.multiple;
  }
}

}  // namespace freqtrack::detail
