// A long signal's stages, each against slow and plain code.
#include <algorithm>
#include <array>

#include "carrier/phase_smoother.hpp"
#include "spectrogram/ridge_chain.hpp"
#include "spectrogram/spectrogram.hpp"
#include "testing.hpp"

using namespace freqtrack;
using namespace freqtrack::detail;

namespace {

double draw() {
  static std::mt19937 generator(3);  // NOLINT(bugprone-random-generator-seed): tests repeat.
  static std::normal_distribution<double> normal;
  return normal(generator);
}

void periodograms_are_plain_sums() {
  for (const Index length : {16, 32, 128}) {
    std::vector<std::complex<double>> samples(7 * length + 3);
    for (auto& sample : samples) sample = {draw(), draw()};
    const Recording recording({samples.data(), SignalType::complex128, 7 * length + 3});
    Team team({}, 1);
    Spectrogram spectrogram(recording, team);
    spectrogram.set_length(length);
    const Page page = spectrogram.page(0);
    const auto size = static_cast<double>(length);
    double worst = 0;
    for (Index cell = 0; cell < 7 * length; ++cell) {
      std::complex<double> sum;
      for (Index n = 0; n < length; ++n) {
        const double taper = square(std::sin(kPi * (static_cast<double>(n) + 0.5) / size));
        sum += samples[cell / length * length + n] *
               std::polar(taper, -2 * kPi * static_cast<double>(n * cell) / size);
      }
      const double found = page.at(cell / length, cell) / recording.power_scale();
      worst = std::max(worst, std::abs(found - std::norm(sum) / (0.375 * size)));
    }
    CHECK(page.rows == 7 && worst < 1e-4);
  }
  for (const float x : {1e-20F, 0.3F, 1.0F, 1.4F, 7.7F, 1e30F}) {
    CHECK(std::abs(rough_log(x) - std::log(x)) < 0.006);
  }
}

constexpr Index kRows = 4;
constexpr Index kStates = 16;
using Scores = std::array<std::array<float, kStates>, kRows>;

/// Over every path from this row on.
// NOLINTNEXTLINE(misc-no-recursion)
double best_from(const Scores& scores, bool circular, Index row, Index last, bool was_present) {
  if (row == kRows) return 0;
  double best = -kInfinity;
  for (Index state = 0; state < kStates; ++state) {
    Index bins = row == 0 ? 0 : std::abs(state - last);
    if (circular) bins = std::min(bins, kStates - bins);
    if (bins > RidgeCosts::kReach) continue;
    const auto moved = static_cast<double>(bins);
    const double onset = row == 0 ? RidgeCosts::kOnset / 2 : was_present ? 0 : RidgeCosts::kOnset;
    const double present = scores[row][state] - RidgeCosts::kPresence - onset -
                           RidgeCosts::kStep * moved +
                           best_from(scores, circular, row + 1, state, true);
    const double absent =
        -RidgeCosts::kDrift * moved + best_from(scores, circular, row + 1, state, false);
    best = std::max({best, present, absent});
  }
  return best;
}

void the_ridge_is_the_best_of_all_paths() {
  RidgeChain chain;
  for (int trial = 0; trial < 8; ++trial) {
    Scores scores{};
    for (auto& row : scores) {
      for (float& score : row) score = static_cast<float>(7 * draw() - 8);
    }
    const bool circular = trial % 2 == 0;
    const auto best_path = [&] {
      return chain.best_path(kRows, kStates, circular, [&](Index row, float* out) {
        std::copy(scores[row].begin(), scores[row].end(), out);
      });
    };
    const RidgePath path = best_path();
    CHECK(std::abs(path.evidence - best_from(scores, circular, 0, 0, false)) < 1e-4);
    // With all other cells ruled out, the path's own must still reach that.
    const Scores all = scores;
    for (auto& row : scores) row.fill(-1000);
    for (const auto& [row, state] : path.cells) {
      scores[row][state & (kStates - 1)] = all[row][state & (kStates - 1)];
    }
    CHECK(std::abs(best_path().evidence - path.evidence) < 1e-4);
  }
}

using Dense = std::vector<std::vector<double>>;

/// The joint Gaussian of all states, (phase, frequency, slope) by step, from independent shocks.
Dense prior_covariance(Index steps, const Dynamics& d) {
  const Dense walks{{d.width + d.walk / 3 + d.bend / 20, d.walk / 2 + d.bend / 8, d.bend / 6},
                    {d.walk / 2 + d.bend / 8, d.walk + d.bend / 3, d.bend / 2},
                    {d.bend / 6, d.bend / 2, d.bend}};
  const auto motion = [](Index from, Index to, Index row, Index column) {
    const auto time = static_cast<double>(to - from);
    return column < row ? 0 : column == row ? 1 : column == row + 1 ? time : time * time / 2;
  };
  // The first step's phase starts afresh, and its frequency and slope come from a step before.
  const Dense first{
      {4, 0, 0}, {0, 8 + walks[1][1], 4 + walks[1][2]}, {0, 4 + walks[1][2], 4 + d.bend}};
  Dense covariance(3 * steps, std::vector<double>(3 * steps));
  for (Index i = 0; i < 3 * steps; ++i) {
    for (Index j = 0; j < 3 * steps; ++j) {
      for (Index k = 0; k < 9 * (std::min(i, j) / 3 + 1); ++k) {
        const Index shock = k / 9;
        covariance[i][j] += motion(shock, i / 3, i % 3, k % 3) *
                            (shock == 0 ? first : walks)[k % 3][k / 3 % 3] *
                            motion(shock, j / 3, j % 3, k / 3 % 3);
      }
    }
  }
  return covariance;
}

void the_smoother_conditions_the_joint_gaussian() {
  constexpr Index kSteps = 9;
  const Dynamics dynamics{0.02, 0.01, 0.003};
  for (const bool of_phase : {false, true}) {
    CarrierReadings readings{of_phase};
    Dense covariance = prior_covariance(kSteps, dynamics);
    std::vector<double> mean(3 * kSteps);
    double cost = 0;
    for (Index t = 0; t < kSteps; ++t) {
      const CarrierReading reading{t == 0 ? 0 : draw(), t == 4 ? kInfinity : 0.05, 0, t > 0};
      readings.steps.push_back(reading);
      if (t == 4) continue;
      const Index read = 3 * t + (of_phase ? 0 : 1);
      const std::vector<double> column = covariance[read];
      const double variance = column[read] + reading.variance;
      const double surprise = reading.value - mean[read];
      cost += (square(surprise) / variance + std::log(variance)) / 2;
      for (Index i = 0; i < 3 * kSteps; ++i) {
        mean[i] += column[i] * surprise / variance;
        for (Index j = 0; j < 3 * kSteps; ++j) covariance[i][j] -= column[i] * column[j] / variance;
      }
    }
    CHECK(std::abs(negative_log_likelihood(readings, dynamics) - cost) < 1e-8);
    const std::vector<CarrierState> states = smooth_carrier(readings, dynamics);
    for (Index t = 0; t < kSteps; ++t) {
      CHECK(std::abs(states[t].mean[1] - mean[3 * t + 1]) < 1e-8);
      CHECK(std::abs(states[t].frequency_variance - covariance[3 * t + 1][3 * t + 1]) < 1e-8);
    }
  }
}

}  // namespace

int main() {
  return testing::run({periodograms_are_plain_sums, the_ridge_is_the_best_of_all_paths,
                       the_smoother_conditions_the_joint_gaussian});
}
