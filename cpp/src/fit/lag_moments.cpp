#include "fit/lag_moments.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "fit/tones.hpp"
#include "model/law.hpp"
#include "support/cycles.hpp"
#include "support/tally.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kLongestCorrelation = 48;
constexpr double kLeastCorrelation = 0.2;
constexpr Index kLongEnsemble = 16;

struct LagOne {
  Complex phasor = 0;
  double coherent = 0;    ///< Power that a single tone explains.
  double incoherent = 0;  ///< The rest.
};

auto pulses_of(const Sample& sample, Index gate) {
  return Eigen::Map<const Eigen::VectorXcd>(&sample.samples[gate * sample.pulses], sample.pulses);
}

LagOne lag_one(const Sample& sample, Index gate) {
  if (sample.power[gate] == 0) return {};
  const Index pairs = sample.pulses - 1;
  const Complex* y = &sample.samples[gate * sample.pulses];
  const double own = sample.power[gate];
  const double unit = 1 / (own * static_cast<double>(pairs));
  const Complex lag = inner_product(y, y + 1, pairs) * unit;
  const double ends = (squared_modulus(y[0]) + squared_modulus(y[pairs])) / 2;
  const double power = (own * static_cast<double>(sample.dimension) - ends) * unit;
  const double modulus = std::sqrt(squared_modulus(lag));
  return {lag * (modulus > 0 ? 1 / modulus : 0), modulus * own,
          std::max(power - modulus, 0.0) * own};
}

struct Correlation {
  Complex mean = 0;
  double pairs = 0;

  /// Beyond what chance gives.
  [[nodiscard]] bool significant() const { return std::norm(mean) * pairs > 9; }
};

/// Between columns `lag` gates apart, which have unit norm or are zero.
Correlation correlate(const Sample& sample, const Eigen::MatrixXcd& columns, Index lag) {
  Correlation result;
  for (const Sample::Segment& segment : sample.segments) {
    const Index count = segment.gates - lag;
    if (count <= 0) continue;
    result.mean += inner_product(&columns(0, segment.first), &columns(0, segment.first + lag),
                                 count * columns.rows());
    for (Index t = segment.first; t < segment.first + count; ++t) {
      result.pairs += static_cast<double>(sample.power[t] > 0 && sample.power[t + lag] > 0);
    }
  }
  result.mean /= std::max(result.pairs, 1.0);
  return result;
}

/// The phasors' correlation falls as exp(-2 pi^2 variance lag), times a factor for their noise.
double variance_of_steps(const Sample& sample, const Eigen::MatrixXcd& phasors) {
  const Correlation near = correlate(sample, phasors, 1);
  const Correlation far = correlate(sample, phasors, 3);
  if (!near.significant()) return 2e-3;
  if (!far.significant()) return 1e-2;
  const double variance = std::log(std::abs(near.mean) / std::abs(far.mean)) / square(2 * kPi);
  const double least = 1e-3 * (1 - std::abs(near.mean)) + 1e-7;
  return std::clamp(variance, least, 2e-2) + square(std::arg(near.mean) / (2 * kPi));
}

/// Lag one over a sample's valid gates.
struct LagSurvey {
  explicit LagSurvey(const Sample& sample) {
    Eigen::MatrixXcd phasors(1, static_cast<Index>(sample.power.size()));
    incoherent.reserve(sample.power.size());
    for (Index gate = 0; gate < phasors.cols(); ++gate) {
      const LagOne lag = lag_one(sample, gate);
      phasors(0, gate) = lag.phasor;
      if (sample.power[gate] == 0) continue;
      incoherent.push_back(lag.incoherent);
      coherent_sum += lag.coherent;
      incoherent_sum += lag.incoherent;
      coherence_sum += lag.coherent / (lag.coherent + lag.incoherent + 1e-12 * sample.power[gate]);
    }
    step_variance = variance_of_steps(sample, phasors);
    faint =
        sample.present_pulses > 0 || (sample.pulses >= kLongEnsemble &&
                                      coherence_sum < 0.6 * static_cast<double>(incoherent.size()));
    if (!faint) return;
    tones = find_tones(sample);
    step_variance = std::min(step_variance, variance_of_steps(sample, tones.phasors));
  }

  std::vector<double> incoherent;
  double coherent_sum = 0;
  double incoherent_sum = 0;
  double coherence_sum = 0;
  double step_variance = 0;
  bool faint = false;  ///< Lag one is then mostly noise, and tells neither the width nor the steps.
  Tones tones;         ///< Only if it is faint.
};

/// The sum of squared correlations over all lags, of the vectors that `fill(gate, vector)` gives.
template <class Fill>
double correlation_length(const Sample& sample, Index size, const Fill& fill) {
  Eigen::MatrixXcd columns(size, static_cast<Index>(sample.power.size()));
  for (Index gate = 0; gate < columns.cols(); ++gate) {
    Complex* column = &columns(0, gate);
    fill(gate, column);
    const double energy = energy_of(column, size);
    const double scale = energy > 1e-10 * sample.power[gate] ? 1 / std::sqrt(energy) : 0;
    for (Index n = 0; n < size; ++n) column[n] *= scale;
  }
  double length = 1;
  for (Index lag = 1; lag <= kLongestCorrelation; ++lag) {
    const Correlation correlation = correlate(sample, columns, lag);
    if (std::abs(correlation.mean) < kLeastCorrelation || !correlation.significant()) return length;
    length += 2 * std::norm(correlation.mean);
  }
  return 1;  // A correlation that never ends is a steady interferer's, not a short pulse's.
}

}  // namespace

// A steady carrier in white noise correlates from gate to gate too, but its errors do not. So the
// length is bounded by that of the part which a pure tone leaves unexplained. That one is too
// short, since each gate's tone is fitted to its own noise.
double measure_oversampling(const Sample& sample) {
  const Index pairs = sample.pulses - 1;
  const double of_errors = correlation_length(sample, pairs, [&](Index gate, Complex* errors) {
    const Complex* y = &sample.samples[gate * sample.pulses];
    const Complex phasor = lag_one(sample, gate).phasor;
    for (Index n = 0; n < pairs; ++n) errors[n] = y[n + 1] - times(phasor, y[n]);
  });
  if (of_errors == 1) return 1;
  const double of_samples =
      correlation_length(sample, sample.pulses, [&](Index gate, Complex* own) {
        std::copy_n(&sample.samples[gate * sample.pulses], sample.pulses, own);
      });
  return std::min(of_samples, 1 + 5 * (of_errors - 1));
}

// Once the echo as a whole has lost its phase, scatterers that keep their speeds still correlate,
// and alike in both halves of the ensemble. The product of the two is the sum of their squared
// shares.
bool has_few_scatterers(const Sample& sample, double width) {
  constexpr double kLeastShare = 0.02;
  constexpr Index kFewestPairs = 4;
  if (!(width * static_cast<double>(sample.pulses) > 0.7)) return false;
  const Index lag = std::lround(0.4 / width);
  const Index pairs = (sample.pulses - lag - std::lround(0.25 / width)) / 2;
  if (pairs < kFewestPairs) return false;
  Tally shares;
  for (Index gate = 0; gate < static_cast<Index>(sample.power.size()); ++gate) {
    if (sample.power[gate] == 0) continue;
    const auto y = pulses_of(sample, gate);
    const auto correlation = [&](Index first) {
      return y.segment(first, pairs).dot(y.segment(first + lag, pairs)) /
             (sample.power[gate] * static_cast<double>(pairs));
    };
    shares.add((correlation(0) * conj(correlation(sample.pulses - lag - pairs))).real());
  }
  return shares.mean > kLeastShare + 2 * std::sqrt(shares.variance() / (shares.count + 1));
}

Starts starts_from_moments(const Sample& sample, EchoKind kind) {
  LagSurvey lags(sample);
  const auto count = static_cast<double>(lags.incoherent.size());
  const bool uneven = sample.present_pulses > 0;
  const Tones& tones = lags.tones;
  Starts starts{{}, lags.step_variance};
  LagMoments moments{sample.pulses,
                     sample.mean_power(),
                     sample.power_quantile(0.01),
                     sample.power_quantile(0.1),
                     lags.coherent_sum / count,
                     lags.incoherent_sum / count,
                     quantile(std::move(lags.incoherent), 0.5),
                     lags.coherence_sum / count,
                     lags.faint ? std::optional(tones.snr) : std::nullopt};
  if (uneven) {
    moments.incoherent_power = moments.median_incoherent_power =
        moments.mean_power / (1 + tones.snr);
    moments.coherent_power = moments.mean_power - moments.incoherent_power;
    moments.coherence =
        std::pow(tones.snr / (1 + tones.snr), 10 / square(static_cast<double>(sample.pulses)));
  }
  std::visit(
      [&](const auto& law) {
        for (const auto& echo : describe(law).starts(moments)) starts.echoes.emplace_back(echo);
      },
      default_echo(kind));
  return starts;
}

}  // namespace freqtrack::detail
