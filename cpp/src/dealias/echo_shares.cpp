#include "dealias/echo_shares.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "detect/outline.hpp"
#include "support/array_map.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr float kMostLogOdds = 6;
// Noise fills every gate unless it is masked, so a gap is a sign that the rest are echoes.
constexpr float kLogOddsOfGap = 0.1F;

void read_line(const Scan& scan, const Sheet& sheet, Index line, Phasors& phasors) {
  const Ray& ray = sheet.rays[line];
  const FrameShape lines{sheet.shape.lines, 1, sheet.shape.wraps};
  for (Index steps = -1; steps <= 2; ++steps) {
    const Index offset = sheet.dual ? 2 * steps : steps;
    const Index other = std::abs(offset) < lines.lines ? lines.across(line, offset) : -1;
    const bool is_alike = other >= 0 && sheet.rays[other].multiple == ray.multiple;
    phasors.beside[line][steps + 1] = is_alike ? other : lines.lines;
  }
  if (ray.index < 0) return;
  const double inverse = 1 / ray.period;
  float* cycles = phasors.rows.row(line, Phasors::cycles);
  float* measured = phasors.rows.row(line, Phasors::real);
  for (Index t = 0, source = ray.index * scan.gates; t < sheet.reach[line]; ++t, ++source) {
    if (!is_measured(scan, source)) continue;
    cycles[t] = static_cast<float>(short_step(scan.velocity[source] * inverse));
    measured[t] = 1;
  }
}

/// An echo that scatters too much for single steps to show it still points the way that the cells
/// around do. In noise that projection is a standard Gaussian, and it counts as echo from 1.6.
void allow_for_rough_echoes(const FrameShape& cells, const CellSums<StepSums::kCount>& sums,
                            std::vector<float>& log_odds) {
  const std::vector<float>& real = sums[StepSums::real];
  const std::vector<float>& imaginary = sums[StepSums::imaginary];
  cells.for_each_gate([&](Index cell, Index column) {
    if (sums[StepSums::measured][cell] == 0 || log_odds[cell] >= kMostLogOdds) return;
    float x = 0;
    float y = 0;
    cells.for_each_neighbour(cell, column, [&](Index other, bool /*across*/) {
      x += real[other];
      y += imaginary[other];
    });
    const float scale = std::sqrt((x * x + y * y) * sums[StepSums::measured][cell] / 2);
    if (scale > 0)
      log_odds[cell] =
          std::max(log_odds[cell], 2 * (real[cell] * x + imaginary[cell] * y) / scale - 3.2F);
  });
}

/// The gates are binned by this measure. A bin whose gates agree less with their neighbours than
/// the best bin's do has that much more noise.
void add_quality(const Scan& scan, const Sheet& sheet, const double* quality, Phasors& phasors,
                 Team& team) {
  constexpr Index kBins = 16;
  constexpr Index kGatesForEdges = 4096;
  constexpr Index kGatesForMeans = 65536;
  constexpr double kFewGates = 50;  // A bin is drawn toward the mean as if by this many.
  const auto on_line = [&](Index line, Index every, const auto& visit) {
    for (Index range = line % every; range < sheet.reach[line]; range += every) {
      const Index source = sheet.source(scan, line, range);
      if (source >= 0 && std::isfinite(quality[source])) visit(line, range, quality[source]);
    }
  };
  const auto on_sample = [&](Index size, const auto& visit) {
    for (Index line = 0; line < sheet.shape.lines; ++line)
      on_line(line, 1 + sheet.shape.size() / size, visit);
  };
  std::vector<double> values;
  on_sample(kGatesForEdges,
            [&](Index /*line*/, Index /*range*/, double value) { values.push_back(value); });
  if (values.empty()) return;
  std::sort(values.begin(), values.end());
  std::array<double, kBins> starts{};
  for (Index i = 0; i < kBins; ++i) starts[i] = values[i * values.size() / kBins];
  const auto bin_of = [&](double value) {
    Index bin = 0;
    for (const Index half : {8, 4, 2, 1}) bin += half * Index{starts[bin + half] <= value};
    return bin;
  };
  Eigen::Array<double, kBins, 1> sum = Eigen::Array<double, kBins, 1>::Zero();
  Eigen::Array<double, kBins, 1> count = sum;
  on_sample(kGatesForMeans, [&](Index line, Index range, double value) {
    const float agreement = phasors.rows.row(line, Phasors::agreement)[range];
    if (std::isnan(agreement)) return;
    sum[bin_of(value)] += agreement;
    ++count[bin_of(value)];
  });
  sum = ((sum + kFewGates * sum.sum() / (count.sum() + 1)) / (count + kFewGates)).max(0.02);
  sum = 2 * (sum / sum.maxCoeff()).log();
  // The measures say much the same, so only the worst of them counts.
  team.for_each(sheet.shape.lines, [&](Index line, int /*worker*/) {
    float* log_odds = phasors.rows.row(line, Phasors::quality);
    on_line(line, 1, [&](Index /*line*/, Index range, double value) {
      log_odds[range] = std::min(log_odds[range], static_cast<float>(sum[bin_of(value)]));
    });
  });
}

std::vector<float> pool_log_odds(const Sheet& sheet, const Phasors& phasors,
                                 const CellSums<StepSums::kCount>& sums, Team& team) {
  constexpr Index kSide = CellGrid::kSide;
  const FrameShape& cells = phasors.cells.shape;
  const FrameShape& shape = phasors.shape;
  std::vector<float> pooled(cells.size());
  for (Index row = 0, cell = 0; row < cells.lines; ++row) {
    for (Index column = 0; column < cells.gates; ++column, ++cell) {
      const Index gates = std::min(kSide, shape.lines - row * kSide) *
                          std::min(kSide, shape.gates - column * kSide);
      pooled[cell] = sums[StepSums::log_odds][cell] / 2 +
                     kLogOddsOfGap * (static_cast<float>(gates) - sums[StepSums::measured][cell]);
    }
  }
  if (!sheet.dual) allow_for_rough_echoes(cells, sums, pooled);
  auto values = array(pooled.data(), cells.size());
  values = values.min(kMostLogOdds).max(-kMostLogOdds).exp();
  pool_odds(cells, {1, 1}, std::vector<float>(pooled), 0, pooled, team);
  values = values.log().min(kMostLogOdds).max(-kMostLogOdds);
  return pooled;
}

}  // namespace

CellSums<StepSums::kCount> find_echo_shares(const Scan& scan, const Sheet& sheet, Phasors& phasors,
                                            Team& team) {
  const Index rows = phasors.cells.shape.lines;
  auto sums = zero_sums<StepSums::kCount>(phasors.cells);
  team.for_each(rows, [&](Index row, int /*worker*/) {
    const auto [first, end] = phasors.cells.lines_of(row);
    for (Index line = first; line < end; ++line) read_line(scan, sheet, line, phasors);
    FREQTRACK_KERNEL(place_on_circle(row, phasors));
  });
  team.for_each(rows, [&](Index row, int /*worker*/) {
    FREQTRACK_KERNEL(compare_neighbours(row, phasors, sums));
  });
  for (const double* quality : {scan.snr, scan.sqi, scan.width}) {
    if (quality != nullptr) add_quality(scan, sheet, quality, phasors, team);
  }
  const std::vector<float> around = pool_log_odds(sheet, phasors, sums, team);
  team.for_each(rows, [&](Index row, int /*worker*/) {
    FREQTRACK_KERNEL(weigh_echoes(row, around, phasors));
  });
  return sums;
}

}  // namespace freqtrack::detail
