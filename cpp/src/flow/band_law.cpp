#include "flow/band_law.hpp"

#include <algorithm>
#include <cmath>

#include "flow/band_halves.hpp"
#include "flow/no_flow.hpp"
#include "support/flush_denormals.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr Index kLags = Residue::kMostLags;
constexpr Index kPoints = kStatesACycle;  // At which a half's ratio is taken, round the circle.

constexpr std::size_t kCount = kBumps.size();

// The bumps are of modest SNR, so their ratios understate the evidence, most of all in a strong
// echo.
constexpr float kWeakTrust = 2;
constexpr float kStrongTrust = 4;
constexpr float kStrongPower = 15;  // Over the noise: halfway between the two.
// The rest are in nats for each independent sample.
constexpr float kMostStateCost = 8;  // A stray cell can do no more.
// By the square of the cycles beyond one. Near the notch the band's reading errs, and alike in many
// cells, so a fast fold must be clearly likelier in each.
constexpr double kSpeedCost = 1;
// Without a band to widen it, an echo at a whole cycle leaves no trace beside the tissue. It then
// costs only this much more than no flow.
constexpr float kHiddenCost = 0.3F;
constexpr float kBlindFlowCost = 0.5F;  // Where there are no samples: a narrow hole is bridged.

/// Fourier coefficients by lag, doubled beyond lag zero.
struct BumpSeries {
  BumpSeries() = default;
  BumpSeries(Bump bump, Index lags) {
    constexpr int kSteps = 64;
    double top = 0;
    std::array<double, kLags + 1> own{};
    for (Index l = 0; l <= lags; ++l)
      top += own[l] =
          (l == 0 ? 1 : 2) * std::exp(-2 * square(kPi * bump.width * static_cast<double>(l)));
    for (Index l = 0; l <= lags; ++l) shape[l] = static_cast<float>(own[l] * bump.height / top);
    for (int i = 0; i < kSteps; ++i) {
      std::array<double, kLags + 1> cosines{1, std::cos(2 * kPi * i / kSteps)};
      for (Index l = 2; l <= lags; ++l)
        cosines[l] = 2 * cosines[1] * cosines[l - 1] - cosines[l - 2];
      double value = 1;
      for (Index l = 0; l <= lags; ++l) value -= shape[l] * cosines[l];
      for (Index l = 0; l <= lags; ++l)
        logarithm[l] +=
            static_cast<float>((l == 0 ? 1 : 2) * cosines[l] * std::log(value) / kSteps);
    }
  }

  std::array<float, kLags + 1> shape{};
  std::array<float, kLags + 1> logarithm{};
};

/// Cubic interpolation between the points.
struct Between {
  Between() = default;
  explicit Between(double cycles) {
    const double place = (cycles - std::floor(cycles)) * kPoints;
    first = std::min(static_cast<Index>(place), kPoints - 1);
    const auto x = static_cast<float>(place - static_cast<double>(first));
    weights = {-x * (x - 1) * (x - 2) / 6, (x * x - 1) * (x - 2) / 2, -x * (x + 1) * (x - 2) / 2,
               x * (x * x - 1) / 6};
  }

  /// The table runs from the point before zero to two beyond a cycle.
  FREQTRACK_INLINE Reals add(Reals sum, const Reals* table) const {
    for (Index i = 0; i < 4; ++i) sum += weights[i] * table[first + i];
    return sum;
  }

  Index first = 0;
  std::array<float, 4> weights{};
};

class BandLaw {
 public:
  BandLaw(const FlowEvidence& evidence, double band_offset)
      : evidence_(evidence),
        layout_(evidence.tissue.layout),
        lags_(evidence.residue.lags),
        is_unbanded_(band_offset == 0) {
    for (std::size_t b = 0; b < kCount; ++b) series_[b] = BumpSeries(kBumps[b], lags_);
    for (Index p = 0; p < kPoints; ++p)
      turns_[p] = std::polar(1.0, 2 * kPi * static_cast<double>(p) / kPoints);
    for (int s = 0; s < kFlowStates; ++s) {
      const double frequency = frequency_of(s);
      between_[s] = {Between(frequency * (1 + band_offset)),
                     Between(frequency * (1 - band_offset))};
      const double excess = is_unbanded_ ? 0 : std::max(std::abs(frequency) - 1, 0.0);
      speed_costs_[s] = static_cast<float>(kSpeedCost * square(excess));
      for (std::size_t b = 0; b < kCount; ++b)
        handicaps_[s][b] = static_cast<float>(kBumps[b].handicap(frequency, band_offset));
    }
  }

  void weigh(Index line, Index t, int worker, CostVolume& costs) const {
    Reals tables[2][kCount][kPoints + 3];
    tabulate(line, t, worker, tables);
    Reals ratios[kFlowStates];
    Reals best = splat(-1e30F);
    for (int s = 0; s < kFlowStates; ++s) {
      ratios[s] = splat(-1e30F);
      for (std::size_t b = 0; b < kCount; ++b)
        ratios[s] = max(ratios[s], between_[s][1].add(
                                       between_[s][0].add(splat(-handicaps_[s][b]), tables[0][b]),
                                       tables[1][b]));
      best = max(best, ratios[s]);
    }
    const auto present = load(evidence_.samples.present.row(line) + t) > 0;
    const Reals none =
        present ? evidence_of_flow(evidence_, line, t, best) : splat(-kBlindFlowCost);
    const Reals power = load(evidence_.levels.near.row(line, FlowLevels::power) + t);
    const Reals trust = kWeakTrust + (kStrongTrust - kWeakTrust) * power / (power + kStrongPower);
    const Reals shift = max(-none, Reals{});
    const auto scale = static_cast<float>(kCostsANat * layout_.weight());
    Cost* out = costs.at(line, t);
    const auto write = [&](Index s, Reals nats) {
      store_converted(out + s * CostVolume::kSide,
                      __builtin_convertvector((nats + shift) * scale + 0.5F, Vec<std::int32_t>));
    };
    for (int s = 0; s < kFlowStates; ++s) {
      Reals nats = present ? min((best - ratios[s]) * trust, splat(kMostStateCost)) : Reals{};
      if (is_unbanded_ && (s - kStillState) % kStatesACycle == 0)
        nats = min(nats, none + kHiddenCost);
      write(s, nats + speed_costs_[s]);
    }
    write(kNoFlow, none);
  }

 private:
  FREQTRACK_INLINE void tabulate(Index line, Index t, int worker,
                                 Reals (&tables)[2][kCount][kPoints + 3]) const {
    Residue& residue = evidence_.residue;
    Waves halves[2][kLags];
    correlate_halves(residue, evidence_.levels.b, line, t, worker, lags_, halves);
    Waves visible[kLags];
    for (Index l = 0; l < lags_; ++l) visible[l] = waves_at(residue.visible, line, t)[l];
    const Waves* products[3] = {halves[0], halves[1], visible};
    const Reals dimensions = load(residue.level.row(line, Residue::dimensions) + t);
    for (Index p = 0; p < kPoints; ++p) {
      Reals sums[3][kCount] = {};
      for (Index l = 0; l < lags_; ++l) {
        const std::complex<float> turn = turns_[p * (l + 1) % kPoints];
        for (Index i = 0; i < 3; ++i) {
          const Reals term = products[i][l].real * turn.real() + products[i][l].imag * turn.imag();
          for (std::size_t b = 0; b < kCount; ++b)
            sums[i][b] += term * (i < 2 ? series_[b].shape : series_[b].logarithm)[l + 1];
        }
      }
      for (std::size_t b = 0; b < kCount; ++b) {
        const Reals notch = dimensions * series_[b].logarithm[0] + sums[2][b];
        for (Index h = 0; h < 2; ++h)
          tables[h][b][p + 1] =
              (notch - dimensions * log(max(1 - series_[b].shape[0] - sums[h][b], splat(1e-3F)))) /
              2;
      }
    }
    for (auto& half : tables) {
      for (Reals* table : half) {
        table[0] = table[kPoints];
        table[kPoints + 1] = table[1];
        table[kPoints + 2] = table[2];
      }
    }
  }

  const FlowEvidence& evidence_;
  const CellLayout& layout_;
  Index lags_;
  bool is_unbanded_;
  std::array<BumpSeries, kCount> series_;
  std::array<std::complex<float>, kPoints> turns_;
  std::array<std::array<Between, 2>, kFlowStates> between_;
  std::array<float, kFlowStates> speed_costs_{};
  std::array<std::array<float, kCount>, kFlowStates> handicaps_{};
};

}  // namespace

void weigh_states(const FlowEvidence& evidence, double band_offset, CostVolume& costs, Team& team) {
  const BandLaw law(evidence, band_offset);
  const FrameShape& cells = evidence.tissue.layout.cells;
  team.for_each(cells.lines, [&](Index line, int worker) {
    const FlushDenormals flush;
    for (Index t = 0; t < cells.gates; t += kReals) law.weigh(line, t, worker, costs);
  });
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
