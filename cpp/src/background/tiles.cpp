#include "background/tiles.hpp"

#include <algorithm>
#include <cmath>

#include "support/complex_sums.hpp"
#include "support/cycles.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kTileGates = 16;
constexpr std::size_t kMostTiles = 192;
constexpr Index kMostOrder = 8;
constexpr double kProminence = 4;  // Noise alone seldom makes a peak 6 dB above its valleys.

/// An order leaves several ways to slide it along the pulses, unless they are very few.
Index order_for(Index pulses) { return std::min(std::max(pulses * 2 / 3, Index{3}), kMostOrder); }

using Bins = Eigen::Array<double, Tile::kBins, 1>;

/// By lag, the cosine and the sine at each bin.
const std::array<std::array<Bins, 2>, kMostOrder>& harmonics() {
  static const auto table = [] {
    std::array<std::array<Bins, 2>, kMostOrder> values;
    const Bins angle = Bins::LinSpaced(0, Tile::kBins - 1) * (2 * kPi / Tile::kBins);
    for (Index lag = 0; lag < kMostOrder; ++lag) {
      const Bins phase = static_cast<double>(lag) * angle;
      values[lag] = {phase.cos(), phase.sin()};
    }
    return values;
  }();
  return table;
}

/// The sums along the diagonals of (covariance / power)^-1. That inverse is the sum of a a^H over
/// the prediction error, for the prediction filters a of each order, which Gram and Schmidt give.
std::array<Complex, kMostOrder> inverse_by_lag(const Eigen::MatrixXcd& covariance, double power) {
  constexpr double kRidge = 1e-12;
  const Index order = covariance.rows();
  std::array<std::array<Complex, kMostOrder>, kMostOrder> filters{};
  std::array<double, kMostOrder> inverse_errors{};
  std::array<Complex, kMostOrder> sums{};
  for (Index k = 0; k < order; ++k) {
    auto& filter = filters[k];
    filter[k] = 1;
    double error = covariance(k, k).real() / power + kRidge;
    for (Index j = 0; j < k; ++j) {
      const Complex shared = inner_product(filters[j].data(), &covariance(0, k), j + 1) / power;
      const Complex amount = shared * inverse_errors[j];
      for (Index n = 0; n <= j; ++n) filter[n] -= times(amount, filters[j][n]);
      error -= squared_modulus(shared) * inverse_errors[j];
    }
    inverse_errors[k] = 1 / std::max(error, kRidge);
    for (Index lag = 0; lag <= k; ++lag)
      sums[lag] += inner_product(filter.data(), &filter[lag], k + 1 - lag) * inverse_errors[k];
  }
  return sums;
}

std::vector<double> peaks_of(const std::array<double, Tile::kBins>& spectrum) {
  constexpr Index kBins = Tile::kBins;
  const auto at = [&](Index bin) { return spectrum[(bin + kBins) % kBins]; };
  std::vector<double> found;
  for (Index bin = 0; bin < kBins; ++bin) {
    if (!(at(bin) > at(bin - 1) && at(bin) >= at(bin + 1))) continue;
    double higher_valley = 0;
    for (const Index way : {-1, 1}) {
      double valley = at(bin);
      for (Index i = 1; i < kBins && at(bin + way * i) <= at(bin); ++i) {
        valley = std::min(valley, at(bin + way * i));
      }
      higher_valley = std::max(higher_valley, valley);
    }
    if (at(bin) < kProminence * higher_valley) continue;
    // Near a peak the spectrum's inverse is a parabola.
    const double below = 1 / at(bin - 1);
    const double above = 1 / at(bin + 1);
    const double offset = (below - above) / (2 * (below - 2 / at(bin) + above));
    found.push_back(wrapped((static_cast<double>(bin) + offset) / kBins));
  }
  return found;
}

/// Tiles lie far apart, and each would otherwise wait for its samples.
void prefetch(const IqView& iq, Index candidate, Index pieces) {
  const GateRun run = line_of(iq, candidate / pieces);
  const std::byte* first = run.first + candidate % pieces * iq.gates / pieces * run.gate_stride;
  for (Index t = 0; t < kTileGates; ++t) __builtin_prefetch(first + t * run.gate_stride);
}

}  // namespace

Eigen::MatrixXcd smoothed_covariance(const Eigen::MatrixXcd& samples, Index order) {
  const Index shifts = samples.rows() - order + 1;
  Eigen::MatrixXcd sum(order, order);
  Eigen::VectorXcd products(samples.rows());
  for (Index lag = 0; lag < order; ++lag) {
    products.setZero();
    for (Index gate = 0; gate < samples.cols(); ++gate) {
      const Complex* y = &samples(0, gate);
      for (Index n = 0; n + lag < samples.rows(); ++n) products[n] += times(y[n + lag], conj(y[n]));
    }
    for (Index n = 0; n + lag < order; ++n) {
      sum(n + lag, n) =
          products.segment(n, shifts).sum() + products.segment(order - 1 - lag - n, shifts).sum();
      sum(n, n + lag) = conj(sum(n + lag, n));
    }
  }
  return sum / static_cast<double>(2 * shifts * samples.cols());
}

void Tile::analyse(double notch) {
  const Index order = order_for(samples.rows());
  const Eigen::MatrixXcd covariance = smoothed_covariance(samples, order);
  power = covariance.trace().real() / static_cast<double>(order);
  if (!(power > 0)) return;
  const Complex lag_one = covariance.diagonal(-1).sum();
  frequency = std::arg(lag_one) / (2 * kPi);
  loss = 1 - std::abs(lag_one) / (covariance.trace().real() - covariance(0, 0).real());

  const std::array<Complex, kMostOrder> sums = inverse_by_lag(covariance, power);
  Bins form = Bins::Constant(sums[0].real());
  for (Index lag = 1; lag < order; ++lag) {
    const auto& [cosine, sine] = harmonics()[lag];
    form += 2 * sums[lag].real() * cosine + 2 * sums[lag].imag() * sine;
  }
  Eigen::Map<Bins> values(spectrum.data());
  values = power / form.max(1e-3);
  const auto first = static_cast<Index>(std::ceil(notch * kBins));
  floor = static_cast<double>(order) *
          values.segment(first, std::min(kBins - 2 * first + 1, kBins)).minCoeff();
  peaks = peaks_of(spectrum);
}

bool Tile::shows_noise() const {
  const Index pulses = samples.rows();
  double coherence = 0;
  for (Index gate = 0; gate < samples.cols(); ++gate) {
    const Complex* y = &samples(0, gate);
    const double energy = (energy_of(y, pulses - 1) + energy_of(y + 1, pulses - 1)) / 2;
    coherence += energy > 0 ? squared_modulus(inner_product(y, y + 1, pulses - 1) / energy) : 0;
  }
  // An order of three leaves any spectrum a flat part, so a short ensemble must be noise alone.
  const double level = 2 * floor / static_cast<double>(order_for(pulses));
  const auto flat =
      std::count_if(spectrum.begin(), spectrum.end(), [&](double own) { return own < level; });
  const double common = order_for(pulses) > 3 && 3 * flat > kBins ? square(1 - loss) : 0;
  const double by_chance = 1.6 / static_cast<double>(pulses);
  return coherence / static_cast<double>(samples.cols()) < common + (1 - common) * by_chance;
}

std::vector<Tile> draw_tiles(const IqView& iq, Index most_pulses) {
  std::vector<Tile> tiles;
  if (gate_count(iq) == 0) return tiles;
  const Index pulses = std::min(iq.pulses, most_pulses);
  const Index pieces = ceil_divide(iq.gates, kTileGates);
  const Index candidates = line_count(iq) * pieces;
  const Index stride = golden_stride(candidates);
  Index candidate = candidates / 2;
  for (Index tried = 0; tried < candidates && tiles.size() < kMostTiles;
       ++tried, candidate = (candidate + stride) % candidates) {
    const Index begin = candidate % pieces * iq.gates / pieces;
    const Index end = (candidate % pieces + 1) * iq.gates / pieces;
    GateRun run = line_of(iq, candidate / pieces);
    run.pulses = pulses;
    prefetch(iq, (candidate + stride) % candidates, pieces);
    Tile tile{candidate / pieces % iq.lines, static_cast<double>(begin + end - 1) / 2,
              Eigen::MatrixXcd(pulses, end - begin)};
    Index valid = 0;
    for (Index t = begin; t < end; ++t) {
      if (!run.wanted(t)) continue;
      const double energy = read_gate(run, t, &tile.samples(0, valid)).energy;
      valid += static_cast<Index>(energy > 1e-140 && energy < 1e140);
    }
    // Fewer would leave the covariance singular, or nearly.
    if (valid * (pulses - order_for(pulses) + 1) < 4 * order_for(pulses)) continue;
    tile.samples.conservativeResize(pulses, valid);
    tiles.push_back(std::move(tile));
  }
  return tiles;
}

}  // namespace freqtrack::detail
