// Each part of a background is there in all gates, beside the echo. That is what tells it from an
// echo that looks like it: a constant from a carrier at 0 Hz, or clutter from a target at rest.
#include "background/survey.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "background/clutter_survey.hpp"
#include "background/misfit.hpp"
#include "background/noise_floor.hpp"
#include "background/polynomials.hpp"
#include "background/receiver.hpp"
#include "background/tiles.hpp"
#include "freqtrack/options.hpp"
#include "support/cycles.hpp"
#include "support/sampling.hpp"
#include "support/small_matrices.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kFewestPulses = 4;
constexpr Index kSpectrumPulses = 48;
constexpr double kSignificant = 25;  // Five standard errors, squared.
constexpr double kFloorBias = 1.4;   // The least of a noisy spectrum is about this much too low.

/// The constant on which the tiles agree, if it is the same at every pulse. An echo at rest is
/// shared by neighbouring tiles, so the quarters of the depth and of the lines must agree on it
/// too.
Complex find_offset(const std::vector<Tile>& tiles, const IqView& iq) {
  struct Reading {
    Eigen::VectorXcd by_pulse;
    Complex mean;
    double variance;  ///< Of the gates' own means.
  };
  std::vector<Reading> readings;
  for (const Tile& tile : tiles) {
    const Eigen::ArrayXcd by_gate = tile.samples.colwise().mean().transpose();
    readings.push_back(
        {tile.samples.rowwise().mean(), by_gate.mean(), (by_gate - by_gate.mean()).abs2().mean()});
  }
  const double least = quantile_of(readings, 0.5, [](const auto& one) { return one.variance; });
  if (!(least > 0)) return 0;
  const auto weight = [&](const Reading& one) { return least / (one.variance + least); };
  Eigen::VectorXcd by_pulse = Eigen::VectorXcd::Zero(tiles[0].samples.rows());
  double total = 0;
  for (const Reading& one : readings) {
    by_pulse += weight(one) * one.by_pulse;
    total += weight(one);
  }
  by_pulse /= total;
  const Complex offset = by_pulse.mean();
  double variance = 0;
  double pulse_variance = 0;
  double denials = 0;  // Tiles that are plainly nearer to no offset.
  std::array<Complex, 8> quarters{};
  for (std::size_t i = 0; i < tiles.size(); ++i) {
    const Reading& one = readings[i];
    const double share = weight(one) / total;
    const double miss = std::norm(one.mean - offset);
    variance += square(share) * std::max(miss, one.variance / 16);
    denials += static_cast<double>(miss > one.variance && std::norm(one.mean) < miss / 2);
    pulse_variance += square(share) * (one.by_pulse - by_pulse).cwiseAbs2().mean();
    for (const Index quarter :
         {4 * static_cast<Index>(tiles[i].depth) / iq.gates, 4 + 4 * tiles[i].line / iq.lines})
      quarters[quarter] += share * (one.mean - offset);
  }
  variance = std::max({variance, energy_of(quarters.data(), 4), energy_of(&quarters[4], 4)});
  const double uneven = (by_pulse.array() - offset).abs2().mean();
  const bool found = std::norm(offset) > kSignificant * variance &&
                     uneven < 3 * pulse_variance + 1e-3 * std::norm(offset) &&
                     denials < 0.05 * static_cast<double>(tiles.size());
  return found ? offset : 0;
}

/// The degree up to which the polynomials hold far less than even noise would give them.
int find_wall_filter(const std::vector<Tile>& tiles) {
  constexpr double kEmptied = 0.01;
  const Index pulses = tiles[0].samples.rows();
  const auto orders = static_cast<int>(std::min<Index>(pulses, kMaxClutterDegree + 3));
  const std::vector<double> values = polynomial_basis(pulses, orders - 1);
  const Eigen::Map<const Eigen::MatrixXd> basis(values.data(), pulses, orders);
  Eigen::VectorXd energy = Eigen::VectorXd::Zero(orders);
  for (std::size_t i = 0; i < tiles.size(); i += 1 + tiles.size() / 32) {
    const Eigen::MatrixXcd& samples = tiles[i].samples;
    energy +=
        basis.transpose().lazyProduct(samples).rowwise().squaredNorm() / samples.squaredNorm();
  }
  for (int degree = orders - 3; degree >= 0; --degree) {
    const double kept = energy.tail(orders - degree - 1).minCoeff();
    if (kept > 1e-9 && energy.head(degree + 1).maxCoeff() < kEmptied * kept) return degree;
  }
  return kNoClutter;
}

/// Whether a constant holds far less than the noise does: over the whole ensemble, or by Capon's
/// estimate over the first pulses, which sees past a recursive filter's transient.
bool has_notch(const std::vector<Tile>& tiles) {
  constexpr double kNotch = 0.1;
  constexpr std::size_t kTiles = 48;
  const Index pulses = tiles[0].samples.rows();
  const Index order = std::min(pulses, kLongestPart);
  Eigen::MatrixXcd covariance = Eigen::MatrixXcd::Zero(order, order);
  double constant = 0;
  for (std::size_t i = 0; i < tiles.size(); i += 1 + tiles.size() / kTiles) {
    const Eigen::MatrixXcd& samples = tiles[i].samples;
    const double weight = 1 / samples.squaredNorm();
    covariance += weight * samples.topRows(order).lazyProduct(samples.topRows(order).adjoint());
    constant += weight * samples.colwise().sum().squaredNorm() / static_cast<double>(pulses);
  }
  covariance.diagonal().array() += 1e-10 * covariance.trace().real();
  const double capon =
      static_cast<double>(order) /
      solve_positive(covariance, Eigen::VectorXcd::Ones(order).eval()).sum().real();
  const Eigen::VectorXd errors = covariance.diagonal().real();
  return std::min(constant, capon) < kNotch * quantile({errors.begin(), errors.end()}, 0.5);
}

template <class Power>
NoiseFloor floor_of(const std::vector<Tile>& tiles, Index gates, const Power& power) {
  std::vector<NoiseReading> readings;
  readings.reserve(tiles.size());
  for (const Tile& tile : tiles) readings.push_back({tile.depth, power(tile)});
  return fit_noise_floor(readings, gates);
}

/// Burg's estimate, from a covariance that is the same in both directions of time.
std::vector<Complex> reflections_of(const Eigen::MatrixXcd& covariance) {
  std::vector<Complex> reflections;
  Eigen::VectorXcd forward = Eigen::VectorXcd::Ones(1);
  for (Index order = 1; order < covariance.rows(); ++order) {
    Eigen::VectorXcd ahead = Eigen::VectorXcd::Zero(order + 1);
    ahead.tail(order) = forward;
    const Eigen::VectorXcd behind = ahead.reverse().conjugate();
    Complex cross = 0;
    double power = 0;
    for (Index first = 0; first + order < covariance.rows(); ++first) {
      const auto block = covariance.block(first, first, order + 1, order + 1);
      cross += ahead.dot(block.lazyProduct(behind));
      power +=
          (ahead.dot(block.lazyProduct(ahead)) + behind.dot(block.lazyProduct(behind))).real() / 2;
    }
    Complex reflection = power > 0 ? cross / power : 0;
    reflection *= std::min(1.0, 0.9999 / std::abs(reflection));
    reflections.push_back(reflection);
    forward = ahead - conj(reflection) * behind;
  }
  return reflections;
}

/// Filtered noise is a plateau of the weakest tiles, all of one broad, steep-sided spectrum.
bool find_colour(const std::vector<Tile>& tiles, Index gates, Survey& survey) {
  constexpr double kPlateau = 1.6;  // Times the floor: what chance gives a tile of noise.
  constexpr double kLeastLoss = 0.03;
  constexpr double kMostScatter = 8;
  const NoiseFloor floor = floor_of(tiles, gates, [](const Tile& tile) { return tile.power; });
  std::optional<Background> levelled;
  floor.copy_to(levelled.emplace());
  const Receiver receiver(levelled);
  const auto level = [&](const Tile& tile) {
    return tile.power * square(receiver.inverse_gain(std::lround(tile.depth))) / floor.power;
  };
  std::vector<const Tile*> quiet;
  std::size_t near_plateau = 0;
  std::size_t loud = 0;
  for (const Tile& tile : tiles) {
    loud += static_cast<std::size_t>(level(tile) >= 1.5 * kPlateau);
    near_plateau += static_cast<std::size_t>(level(tile) >= kPlateau && level(tile) < 2 * kPlateau);
    if (level(tile) >= kPlateau) continue;
    quiet.push_back(&tile);
  }
  if (quiet.size() < std::max<std::size_t>(tiles.size() / 10, 3) || loud < 1 + tiles.size() / 50 ||
      2 * near_plateau > quiet.size()) {
    return false;
  }
  // Over what a tile's lag one scatters by chance, were its gates independent.
  const auto scatter_about = [&](Complex centre) {
    double sum = 0;
    for (const Tile* tile : quiet) sum += std::norm(tile->lag_one() - centre);
    return sum * static_cast<double>(quiet[0]->samples.size()) / static_cast<double>(quiet.size());
  };
  Complex mean = 0;
  for (const Tile* tile : quiet) mean += tile->lag_one() / static_cast<double>(quiet.size());
  if (scatter_about(mean) > kMostScatter) return false;  // No other centre would do better.
  const Index order = std::min<Index>(tiles[0].samples.rows(), kMaxColourOrder + 1);
  Eigen::MatrixXcd sum = Eigen::MatrixXcd::Zero(order, order);
  for (const Tile* tile : quiet) sum += smoothed_covariance(tile->samples, order) / tile->power;
  const std::vector<Complex> reflections = reflections_of(sum);
  double unpredicted = 1;
  for (const Complex reflection : reflections) unpredicted *= 1 - std::norm(reflection);
  const Complex lag_one = reflections[0];
  const double scatter = scatter_about(lag_one) / (1 - std::norm(lag_one));
  // A filter with real taps leaves lag one real. Any other must show steeper sides than an echo.
  const bool real_filter = std::abs(lag_one.imag()) < 0.05;
  const bool steep = unpredicted < 0.2 * (1 - std::norm(lag_one));
  if (unpredicted > 0.8 || 1 - std::abs(lag_one) < kLeastLoss || !(real_filter || steep) ||
      scatter > kMostScatter) {
    return false;
  }
  survey.background.noise_colour = reflections;
  survey.noise_power = floor.power;
  floor.copy_to(survey.background);
  return true;
}

/// A mask of a vessel's lumen hides the tissue by which its clutter is known, while that clutter
/// still reaches into the lumen. So if the whole input shows tissue, that is the background.
std::optional<Survey> survey_around_mask(IqView iq, bool field, Team& team) {
  const Index gates = gate_count(iq);
  if (iq.valid == nullptr || 10 * std::count(iq.valid, iq.valid + gates, 0) < gates)
    return std::nullopt;
  iq.valid = nullptr;
  const Survey whole = survey_background(iq, field, team);
  return whole.background.clutter_motion > 0 ? std::optional(whole) : std::nullopt;
}

}  // namespace

Echo Survey::as_echo() const {
  return Spread{1, 0, noise_power > 0 ? noise_power : 1, 1, 1, background};
}

Survey survey_background(const IqView& iq, bool field, Team& team) {
  Survey survey;
  if (iq.pulses < kFewestPulses) return survey;
  std::vector<Tile> tiles = draw_tiles(iq, kMaxPulses);
  if (tiles.empty()) return survey;
  Background& background = survey.background;
  background.wall_filter = find_wall_filter(tiles);
  const bool filtered = background.wall_filter != kNoClutter;
  survey.notched = field && (filtered || has_notch(tiles));
  if (!filtered) background.offset = find_offset(tiles, iq);
  team.for_each(static_cast<Index>(tiles.size()), [&](Index index, int /*worker*/) {
    Tile& tile = tiles[index];
    if (iq.pulses > kSpectrumPulses) tile.samples = tile.samples.topRows(kSpectrumPulses).eval();
    tile.samples.array() -= background.offset;
    tile.analyse(filtered ? 0.3 : 0);
  });
  const auto is_empty = [](const Tile& tile) { return !(tile.power > 0); };
  tiles.erase(std::remove_if(tiles.begin(), tiles.end(), is_empty), tiles.end());
  if (tiles.empty()) return {};

  const auto white = [](const Tile& tile) { return kFloorBias * tile.floor; };
  NoiseFloor floor = floor_of(tiles, iq.gates, white);
  survey.noise_power = floor.power;
  const bool cluttered = !filtered && find_clutter(tiles, field, survey);
  if (!filtered && !cluttered) {
    if (const auto around = survey_around_mask(iq, field, team)) return *around;
  }
  if (!filtered && !cluttered && find_colour(tiles, iq.gates, survey)) return survey;
  survey.misfit = find_misfit(tiles, background);
  if (!cluttered && !floor.gain.empty()) {
    // Under an echo the floor may be its own skirt, or its other paths.
    const auto hides_noise = [](const Tile& tile) { return !tile.shows_noise(); };
    tiles.erase(std::remove_if(tiles.begin(), tiles.end(), hides_noise), tiles.end());
    if (tiles.empty()) return survey;
    floor = floor_of(tiles, iq.gates, white);
    survey.noise_power = floor.power;
  }
  floor.copy_to(background);
  return survey;
}

}  // namespace freqtrack::detail
