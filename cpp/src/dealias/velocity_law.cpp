#include "dealias/velocity_law.hpp"

#include <algorithm>
#include <numeric>

#include "dealias/echo_shares.hpp"
#include "support/array_map.hpp"

namespace freqtrack::detail {
namespace {

// Only the fold is asked of the chain. Steps several times as long as the sheet's typical ones cost
// a calm part nothing, and keep a storm's core from being flattened.
constexpr double kStepMargin = 6;
constexpr Index kStatesPerPeriod = 24;
constexpr Index kOffsets = 8;  // Tabulated between two states.
constexpr Index kScatters = 12;
constexpr float kLeastScatter = 0.025F;  // Half a state's spacing, about.
constexpr float kScatterRatio = 1.22F;
constexpr double kCalmConcentration = 0.7;  // The mean of a calm cell's phasors is longer.
constexpr float kOutlierShare = 0.05F;
constexpr float kDeliveredOdds = 12;  // For the fold that the radar chose, against each other one.

int largest_multiple(const Sheet& sheet) {
  int most = 1;
  for (const Ray& ray : sheet.rays) most = std::max(most, ray.multiple);
  return most;
}

Index states_for(const Sheet& sheet) {
  return padded_row(std::max(kStatesPerPeriod, kStatesPerPeriod / 2 * largest_multiple(sheet)));
}

}  // namespace

VelocityLaw::VelocityLaw(const Scan& scan, const Sheet& sheet, Team& team)
    : scan_(scan),
      sheet_(sheet),
      grid_(circle_grid(states_for(sheet))),
      phasors_(sheet.shape, sheet.reach) {
  mark_rough(find_echo_shares(scan, sheet, phasors_, team));
  auto sums = zero_sums<EchoSums::kCount>(phasors_.cells);
  std::vector<std::array<LagSums, 2>> lags(phasors_.cells.shape.lines);
  team.for_each(phasors_.cells.shape.lines, [&](Index row, int /*worker*/) {
    lags[row] = FREQTRACK_KERNEL(compare_echoes(row, phasors_, sums));
  });
  fit_steps(lags);
  fit_scatter(sums);
  tabulate();
}

void VelocityLaw::mark_rough(const CellSums<StepSums::kCount>& sums) {
  rough_.resize(phasors_.cells.shape.size());
  for (std::size_t cell = 0; cell < rough_.size(); ++cell) {
    const float count = sums[StepSums::measured][cell];
    const bool scatters =
        square(sums[StepSums::real][cell]) + square(sums[StepSums::imaginary][cell]) <
        square(kCalmConcentration * count);
    rough_[cell] = count > 0 && (sheet_.dual || scatters || sums[StepSums::long_steps][cell] > 0);
  }
}

/// Second differences, of six times the variance, leave out the wind's own gradient. Where they
/// are as good as uniform, first differences still tell.
void VelocityLaw::fit_scatter(CellSums<EchoSums::kCount>& sums) {
  const CellGrid& cells = phasors_.cells;
  // Each cell is lent these, a little rougher than the sheet's mean.
  constexpr float kFewSteps = 3;
  const auto total = [&](int i) { return std::accumulate(sums[i].begin(), sums[i].end(), 0.0); };
  const std::array usual{total(0) / (total(1) + 1), total(2) / (total(3) + 1)};
  for (auto& own : sums) cells.blur(own);
  scatter_.resize(cells.shape.size());
  peak_width_.resize(scatter_.size());
  // A dual sheet's states lie farther apart within a ray's period.
  const float least =
      sheet_.dual ? 0.5F * static_cast<float>(largest_multiple(sheet_) * grid_.spacing) : 0;
  cells.for_each_cell(sheet_.reach, [&](Index cell, Index /*row*/, Index /*column*/) {
    const auto concentration = [&](Index order) {
      const double sum = sums[2 * order][cell] + kFewSteps * usual[order] * 0.7;
      return std::clamp(sum / (sums[2 * order + 1][cell] + kFewSteps), 0.05, 1.0);
    };
    double variance = variance_of_concentration(concentration(0)) / 2;
    if (concentration(1) > 0.25)
      variance = std::min(variance, variance_of_concentration(concentration(1)) / 6);
    scatter_[cell] =
        std::max(static_cast<float>(std::sqrt(variance + 2 * ray_variance_)), kLeastScatter);
    const float place =
        std::log(std::max(scatter_[cell], least) / kLeastScatter) / std::log(kScatterRatio);
    peak_width_[cell] = static_cast<std::uint8_t>(std::min(place + 0.5F, kScatters - 1.0F));
  });
}

/// The wind's own steps add up from gate to gate, and the scatter does not.
void VelocityLaw::fit_steps(const std::vector<std::array<LagSums, 2>>& by_row) {
  const int most = largest_multiple(sheet_);
  for (const bool across : {false, true}) {
    LagSums sums{1, 1, 1};
    for (const auto& row : by_row) {
      for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += row[Index{across}][i];
    }
    double variance =
        variance_of_concentration(std::clamp(sums[1] / std::max(sums[0], 1.0), 0.3, 1.0));
    const double nugget =
        variance_of_concentration(std::clamp(sums[0] / sums[2], 0.1, 1.0)) - variance;
    ray_variance_ = std::max(across ? nugget / 2 - ray_variance_ : nugget / 2, 0.0);
    if (across && sheet_.dual) variance /= 2;
    step_variance_[Index{across}] =
        std::max(kStepMargin * variance / square(most), square(0.5 * grid_.spacing));
  }
}

void VelocityLaw::tabulate() {
  const Index states = grid_.states;
  for (Index i = 0; i < kScatters; ++i) {
    const double scatter = kLeastScatter * std::pow(kScatterRatio, i);
    for (Index offset = 0; offset < kOffsets; ++offset) {
      const std::size_t first = peaks_.size();
      for (Index p = 0; p < 2 * states; ++p) {
        const double miss = wrapped(
            (static_cast<double>(p) - static_cast<double>(offset) / kOffsets) * grid_.spacing);
        double density = 0;
        for (const double turn : {-1, 0, 1}) density += error_density((miss + turn) / scatter);
        peaks_.push_back(static_cast<float>(density));
      }
      const float mean = std::accumulate(&peaks_[first], &peaks_[first] + states, 0.0F) /
                         static_cast<float>(states);
      for (std::size_t p = first; p < peaks_.size(); ++p) peaks_[p] /= mean;
    }
  }
}

void VelocityLaw::read_alone(Index line, double* mean, float* variance) const {
  const float* cycles = phasors_.rows.row(line, Phasors::cycles);
  const float* scatter = &scatter_[phasors_.cells.of(line, 0)];
  const float* echoes = echo(line);
  for (Index range = 0; range < sheet_.reach[line]; ++range) {
    const float own = scatter[range / CellGrid::kSide];
    mean[range] = cycles[range];
    variance[range] = echoes[range] > 0 ? own * own : static_cast<float>(kUniformVariance);
  }
}

void VelocityLaw::weigh(Index line, Index range, float* weights) const {
  constexpr float kScale = 1.0F / 16;  // Weights stay under one.
  const Index states = grid_.states;
  const float share = kScale * echo(line)[range] * (1 - kOutlierShare);
  if (share == 0) return void(std::fill_n(weights, states, kScale));
  const Ray& ray = sheet_.rays[line];
  const double turned =
      short_step(phasors_.rows.row(line, Phasors::cycles)[range] - ray.multiple * grid_.origin);
  const auto place = static_cast<Index>(
      nearest_whole((turned < 0 ? turned + 1 : turned) * static_cast<double>(states * kOffsets)));
  const Index width = peak_width_[phasors_.cells.of(line, range)];
  const float* peak =
      &peaks_[2 * states * (width * kOffsets + place % kOffsets) + states - place / kOffsets];
  if (!sheet_.dual) {
    array(weights, states) = share * array(peak, states) + (kScale - share);
    return;
  }
  const double delivered =
      wrapped(scan_.velocity[ray.index * scan_.gates + range] / ray.period / ray.multiple);
  for (Index p = 0, own = 0; p < states;
       ++p, own += ray.multiple - (own + ray.multiple >= states ? states : 0)) {
    const bool moved = std::abs(short_step(grid_.frequency(p) - delivered)) * ray.multiple > 0.5;
    const float prior = sheet_.delivered_unfolded && moved ? 1 / kDeliveredOdds : 1;
    weights[p] = share * prior * peak[own] + (kScale - share);
  }
}

}  // namespace freqtrack::detail
