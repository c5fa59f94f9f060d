// Under a Gaussian pulse, speckle correlates as rho^(lag^2). White noise lowers both lags alike, so
// rho is the cube root of the correlation at lag two over that at lag one.
#include "background/speckle.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "samples/gate_run.hpp"
#include "support/cycles.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kTriples = 2048;
constexpr Index kBands = 16;          // Of depth, with some hundred triples in each.
constexpr double kFloorShare = 0.25;  // Of a band's triples, which lie under its floor.
constexpr Index kMostPulses = 16;
constexpr double kMostCorrelation = 0.999;

/// The products of three gates in a row, by lag.
using Triple = std::array<Complex, 3>;
using Bands = std::array<std::vector<Triple>, kBands>;  ///< By depth.
using Gates = std::array<std::array<Complex, kMostPulses>, 3>;

Triple products_of(const Gates& gates, Index pulses) {
  const auto product = [&](int a, int b) {
    return inner_product(gates[a].data(), gates[b].data(), pulses);
  };
  return {(product(0, 0) + 2.0 * product(1, 1) + product(2, 2)) / 4.0,
          (product(0, 1) + product(1, 2)) / 2.0, product(0, 2)};
}

/// Second differences, which leave two pulses fewer.
Gates wall_filtered(Gates gates, Index pulses) {
  for (auto& y : gates) {
    for (Index n = 0; n + 2 < pulses; ++n) y[n] += y[n + 2] - 2.0 * y[n + 1];
  }
  return gates;
}

double energy(const Triple& one) { return one[0].real(); }

/// A receiver's gain rises with depth, so the strongest triples of a faint flow would be deep
/// noise. This divides each band by the least floor from there on, which a vessel does not raise.
std::vector<Triple> without_gain(const Bands& bands) {
  std::vector<Triple> all;
  double floor = kInfinity;
  for (auto band = bands.rbegin(); band != bands.rend(); ++band) {
    const double own = band->empty() ? 0 : quantile_of(*band, kFloorShare, energy);
    if (own > 0) floor = std::min(floor, own);
    for (const Triple& one : *band) all.push_back({one[0] / floor, one[1] / floor, one[2] / floor});
  }
  return all;
}

/// From the triples above this share in energy.
double oversampling_from(const std::vector<Triple>& triples, double share) {
  if (triples.empty()) return 1;
  const double least = quantile_of(triples, share, energy);
  // Dividing each by its own energy alone would favour the speckle's nulls.
  const double usual = quantile_of(triples, (1 + share) / 2, energy);
  Triple sums{};
  for (const Triple& one : triples) {
    for (std::size_t lag = 0; lag < 3 && energy(one) >= least && usual > 0; ++lag)
      sums[lag] += one[lag] / (energy(one) + usual);
  }
  double rho = std::abs(sums[1]) / (sums[0].real() + 1e-300);
  const double chance = 1 / std::sqrt((1 - share) * static_cast<double>(triples.size()));
  if (std::abs(sums[2]) > 2 * chance * sums[0].real())
    rho = std::max(rho, std::cbrt(std::abs(sums[2]) / (std::abs(sums[1]) + 1e-300)));
  rho = std::min(rho, kMostCorrelation);
  double sum = 1;
  for (double lag = 1, term = 1; term > 1e-3; ++lag)
    sum += 2 * (term = std::pow(rho, 2 * lag * lag));
  return sum;
}

}  // namespace

Speckle measure_speckle(const IqView& iq, bool filtered) {
  constexpr double kStrongest = 0.85;  // Above this share, what a wall filter leaves is flow.
  constexpr double kPlain = 1.5;
  const Index pulses = std::min(iq.pulses, kMostPulses);
  const Index size = gate_count(iq);
  const Index stride = golden_stride(size);
  Speckle speckle;
  for (Index across = 0; across < 2; ++across) {
    std::vector<Triple> whole;
    Bands moving;
    for (Index i = 0, gate = 0; i < std::min(size, kTriples); ++i, gate = (gate + stride) % size) {
      const Index line = gate / iq.gates;
      if (across == 1 ? line % iq.lines + 2 >= iq.lines : gate % iq.gates + 2 >= iq.gates) continue;
      Gates gates;
      bool present = true;
      for (Index k = 0; k < 3 && present; ++k) {
        GateRun run = line_of(iq, line + k * across);
        run.mask = nullptr;
        run.pulses = pulses;
        present = read_gate(run, gate % iq.gates + k * (1 - across), gates[k].data()).energy > 0;
      }
      if (!present) continue;
      whole.push_back(products_of(gates, pulses));
      moving[gate % iq.gates * kBands / iq.gates].push_back(
          filtered ? whole.back() : products_of(wall_filtered(gates, pulses), pulses - 2));
    }
    const double all = oversampling_from(whole, 0);
    const auto strongest = [&] { return oversampling_from(without_gain(moving), kStrongest); };
    speckle.of_all[across] = all;
    if (filtered) {
      // Noise may hide the speckle of a weak flow. Its strongest gates then show it, though
      // choosing them overstates its reach.
      speckle.of_flow[across] = all > kPlain ? all : strongest();
    } else {
      speckle.of_flow[across] = std::min(all, 2 * strongest() - 1);
    }
  }
  return speckle;
}

}  // namespace freqtrack::detail
