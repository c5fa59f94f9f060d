#include "dealias/echo_shares.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <limits>

#include "dealias/cell_grid.hpp"
#include "detect/outline.hpp"

namespace freqtrack::detail {
namespace {

// Of the steps between echoes, as a wrapped Cauchy law. Gates that agree by over a third are echo.
constexpr float kEchoAgreement = 0.55F;
constexpr float kNoValue = std::numeric_limits<float>::quiet_NaN();

float step_ratio(float agreement) {
  constexpr float kSquare = kEchoAgreement * kEchoAgreement;
  return (1 - kSquare) / (1 + kSquare - 2 * kEchoAgreement * agreement);
}

class EchoShares {
 public:
  EchoShares(const Scan& scan, const Sheet& sheet, const Phasors& phasors)
      : scan_(scan), sheet_(sheet), phasor_(phasors), cells_(sheet.shape) {}

  std::vector<float> find(Team& team) const {
    const FrameShape& shape = sheet_.shape;
    std::vector<float> log_odds(shape.size());
    std::vector<float> agreement(shape.size(), kNoValue);
    team.for_each(shape.lines, [&](Index line, int /*worker*/) {
      for (Index range = 0, gate = line * shape.gates; range < shape.gates; ++range, ++gate) {
        if (phasor_[gate] == 0.0F) continue;
        float sum = 0;
        float count = 0;
        float ratio = 1;
        for (const bool across : {false, true}) {
          for (const float own : agreements(gate, line, range, across)) {
            if (std::isnan(own)) continue;
            ratio *= step_ratio(own);
            sum += own;
            ++count;
          }
        }
        log_odds[gate] = std::log(ratio) / 2;  // A step belongs to both of its gates.
        if (count > 0) agreement[gate] = sum / count;
      }
    });
    std::vector<float> from_quality(shape.size());
    for (const double* quality : {scan_.snr, scan_.sqi, scan_.width}) {
      if (quality != nullptr) add_quality(quality, agreement, from_quality);
    }
    std::vector<float> pooled(cells_.shape.size());
    cells_.for_each_gate([&](Index gate, Index cell, Index /*line*/, Index /*range*/) {
      // Noise fills every gate unless it is masked, so a gap is a sign that the rest are echoes.
      pooled[cell] += phasor_[gate] == 0.0F ? 0.1F : log_odds[gate] / 2;
    });
    if (!sheet_.dual) allow_for_rough_echoes(pooled);
    for (float& odds : pooled) odds = std::exp(std::clamp(odds, -6.0F, 6.0F));
    pool_odds(cells_.shape, {1, 1}, std::vector<float>(pooled), 0, pooled, team);
    for (float& odds : pooled) odds = std::clamp(std::log(odds), -6.0F, 6.0F);
    std::vector<float> shares(shape.size());
    team.for_each(shape.lines, [&](Index line, int /*worker*/) {
      for (Index range = 0, gate = line * shape.gates; range < shape.gates; ++range, ++gate) {
        if (phasor_[gate] == 0.0F) continue;
        const auto around = static_cast<float>(cells_.interpolate(pooled, line, range));
        shares[gate] = 1 / (1 + std::exp(-(around + log_odds[gate] + from_quality[gate])));
      }
    });
    return shares;
  }

 private:
  /// Of the gates before and after, one way: the cosine of the step, NaN if there is no such gate.
  [[nodiscard]] std::array<float, 2> agreements(Index gate, Index line, Index range,
                                                bool across) const {
    const auto with = [&](Index steps) {
      const Index other = phasor_.neighbour(gate, line, range, across, steps);
      return other >= 0 ? cosine(phasor_[gate], phasor_[other]) : kNoValue;
    };
    return {with(-1), with(1)};
  }

  /// An echo that scatters too much for single steps to show it still points the way that the cells
  /// around do. In noise that projection is a standard Gaussian, and it counts as echo from 1.6.
  void allow_for_rough_echoes(std::vector<float>& log_odds) const {
    std::vector<std::complex<float>> sums(log_odds.size());
    std::vector<float> counts(sums.size());
    cells_.for_each_gate([&](Index gate, Index cell, Index /*line*/, Index /*range*/) {
      sums[cell] += phasor_[gate];
      counts[cell] += phasor_[gate] != 0.0F ? 1 : 0;
    });
    for (Index cell = 0; cell < cells_.shape.size(); ++cell) {
      std::complex<float> around = 0;
      cells_.shape.for_each_neighbour(cell,
                                      [&](Index other, bool /*across*/) { around += sums[other]; });
      const float scale = std::sqrt(std::norm(around) * counts[cell] / 2);
      if (scale > 0)
        log_odds[cell] = std::max(log_odds[cell], 2 * cosine(sums[cell], around) / scale - 3.2F);
    }
  }

  /// The gates are binned by this measure. A bin whose gates agree less with their neighbours than
  /// the best bin's do has that much more noise.
  void add_quality(const double* quality, const std::vector<float>& agreement,
                   std::vector<float>& log_odds) const {
    constexpr Index kBins = 16;
    constexpr Index kSample = 4096;
    constexpr double kFewGates = 50;  // A bin is drawn toward the mean as if by this many.
    const auto for_each_value = [&](const auto& visit) {
      cells_.for_each_gate([&](Index gate, Index /*cell*/, Index line, Index range) {
        const Index source = sheet_.source(scan_, line, range);
        if (source >= 0 && std::isfinite(quality[source])) visit(gate, quality[source]);
      });
    };
    std::vector<double> values;
    const Index every = 1 + sheet_.shape.size() / kSample;
    Index seen = 0;
    for_each_value([&](Index /*gate*/, double value) {
      if (seen++ % every == 0) values.push_back(value);
    });
    if (values.empty()) return;
    std::sort(values.begin(), values.end());
    std::array<double, kBins - 1> edges{};
    for (Index i = 1; i < kBins; ++i) edges[i - 1] = values[i * values.size() / kBins];
    const auto bin_of = [&](double value) {
      return std::upper_bound(edges.begin(), edges.end(), value) - edges.begin();
    };
    Eigen::Array<double, kBins, 1> sum = Eigen::Array<double, kBins, 1>::Zero();
    Eigen::Array<double, kBins, 1> count = sum;
    for_each_value([&](Index gate, double value) {
      if (std::isnan(agreement[gate])) return;
      sum[bin_of(value)] += agreement[gate];
      ++count[bin_of(value)];
    });
    sum = ((sum + kFewGates * sum.sum() / (count.sum() + 1)) / (count + kFewGates)).max(0.02);
    sum = 2 * (sum / sum.maxCoeff()).log();
    // The measures say much the same, so only the worst of them counts.
    for_each_value([&](Index gate, double value) {
      log_odds[gate] = std::min(log_odds[gate], static_cast<float>(sum[bin_of(value)]));
    });
  }

  const Scan& scan_;
  const Sheet& sheet_;
  const Phasors& phasor_;
  CellGrid cells_;
};

}  // namespace

std::vector<float> find_echo_shares(const Scan& scan, const Sheet& sheet, const Phasors& phasors,
                                    Team& team) {
  return EchoShares(scan, sheet, phasors).find(team);
}

}  // namespace freqtrack::detail
