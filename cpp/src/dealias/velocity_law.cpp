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
      cells_(sheet.shape),
      grid_(circle_grid(states_for(sheet))),
      phasor_(scan, sheet, team),
      echo_(find_echo_shares(scan, sheet, phasor_, team)),
      peak_of_(sheet.shape.size()) {
  fit_steps();
  fit_scatter();
  tabulate();
  team.for_each(sheet.shape.lines, [&](Index line, int /*worker*/) { place_peaks(line); });
}

/// Second differences, of six times the variance, leave out the wind's own gradient. Where they
/// are as good as uniform, first differences still tell.
void VelocityLaw::fit_scatter() {
  const Index count = cells_.shape.size();
  std::array<std::vector<float>, 4> sums;  // For each difference: its cosines, and their number.
  sums.fill(std::vector<float>(count));
  const bool across = sheet_.shape.gates < 3;
  cells_.for_each_gate([&](Index gate, Index cell, Index line, Index range) {
    const Index before = echo_[gate] > 0.5F ? phasor_.neighbour(gate, line, range, across, -1) : -1;
    if (before < 0) return;
    sums[0][cell] += cosine(phasor_[gate], phasor_[before]);
    ++sums[1][cell];
    const Index after = phasor_.neighbour(gate, line, range, across, 1);
    if (after < 0) return;
    sums[2][cell] += cosine(phasor_[gate] * phasor_[gate], phasor_[before] * phasor_[after]);
    ++sums[3][cell];
  });
  // Each cell is lent these, a little rougher than the sheet's mean.
  constexpr float kFewSteps = 3;
  const auto total = [&](int i) { return std::accumulate(sums[i].begin(), sums[i].end(), 0.0); };
  const std::array usual{total(0) / (total(1) + 1), total(2) / (total(3) + 1)};
  for (auto& own : sums) cells_.blur(own);
  scatter_.resize(count);
  for (Index cell = 0; cell < count; ++cell) {
    const auto concentration = [&](Index order) {
      const double sum = sums[2 * order][cell] + kFewSteps * usual[order] * 0.7;
      return std::clamp(sum / (sums[2 * order + 1][cell] + kFewSteps), 0.05, 1.0);
    };
    double variance = variance_of_concentration(concentration(0)) / 2;
    if (concentration(1) > 0.25)
      variance = std::min(variance, variance_of_concentration(concentration(1)) / 6);
    scatter_[cell] =
        std::max(static_cast<float>(std::sqrt(variance + 2 * ray_variance_)), kLeastScatter);
  }
}

/// The wind's own steps add up from gate to gate, and the scatter does not.
void VelocityLaw::fit_steps() {
  const int most = largest_multiple(sheet_);
  const Index every = 1 + sheet_.shape.size() / 50000;
  for (const bool across : {false, true}) {
    std::array<double, 3> sums{1, 1, 1};
    cells_.for_each_gate([&](Index gate, Index /*cell*/, Index line, Index range) {
      if (echo_[gate] < 0.5F || static_cast<int>(line + range) % static_cast<int>(every) != 0)
        return;
      const Index near = phasor_.neighbour(gate, line, range, across, 1);
      const Index far = phasor_.neighbour(gate, line, range, across, 2);
      if (near < 0 || far < 0) return;
      sums = {sums[0] + cosine(phasor_[gate], phasor_[near]),
              sums[1] + cosine(phasor_[gate], phasor_[far]), sums[2] + 1};
    });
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

void VelocityLaw::place_peaks(Index line) {
  const auto states = static_cast<std::uint32_t>(grid_.states);
  const Ray& ray = sheet_.rays[line];
  // A dual sheet's states lie farther apart within a ray's period.
  const float least = sheet_.dual ? 0.5F * static_cast<float>(ray.multiple * grid_.spacing) : 0;
  std::uint32_t size = 0;
  for (Index range = 0, gate = line * sheet_.shape.gates; range < sheet_.shape.gates;
       ++range, ++gate) {
    if (range % CellGrid::kSide == 0) {
      const float scatter = std::max(scatter_[cells_.of(line, range)], least);
      size = std::min<std::uint32_t>(
          std::lround(std::log(scatter / kLeastScatter) / std::log(kScatterRatio)), kScatters - 1);
    }
    if (echo_[gate] == 0) continue;
    const double turned =
        scan_.velocity[ray.index * scan_.gates + range] / ray.period - ray.multiple * grid_.origin;
    const double rounded_up = (turned - std::floor(turned)) * states * kOffsets + 0.5;
    const auto place = static_cast<std::uint32_t>(rounded_up);
    peak_of_[gate] = static_cast<std::uint32_t>(
        Index{2} * states * (size * kOffsets + place % kOffsets) + states - place / kOffsets);
  }
}

void VelocityLaw::weigh(Index line, float* weights) const {
  constexpr float kScale = 1.0F / 16;  // Weights stay under one.
  const Index states = grid_.states;
  const Ray& ray = sheet_.rays[line];
  for (Index range = 0, gate = line * sheet_.shape.gates; range < sheet_.shape.gates;
       ++range, ++gate, weights += states) {
    const float share = kScale * echo_[gate] * (1 - kOutlierShare);
    const float* peak = &peaks_[peak_of_[gate]];
    if (!sheet_.dual || share == 0) {
      array(weights, states) = share * array(peak, states) + (kScale - share);
      continue;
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
}

}  // namespace freqtrack::detail
