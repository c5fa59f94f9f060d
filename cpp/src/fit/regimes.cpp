#include "fit/regimes.hpp"

#include <algorithm>
#include <array>

#include "chain/regime_choice.hpp"
#include "fit/posteriors.hpp"
#include "model/penalty.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kFewestInRegime = 48;
constexpr double kLeastGain = 0.1;      // Nats a gate, for which tracking twice is worth its cost.
constexpr double kGuessedShare = 0.75;  // Of what fitted regimes gain, the guesses show this much.
constexpr double kLeastContrast = 8;    // In roughness.
constexpr double kMostFading = 0.7;     // Of a carrier.

/// Each gate's log-likelihood ratio at the frequency that the other gates predict.
template <class T>
std::vector<float> predictions(const Sample& sample, const Model& model,
                               const LawSettings& settings, Team& team) {
  std::vector<float> predicted(sample.power.size());
  const auto predict = [&](Index index, const Chain<T>& chain, const GateStatistics<T>& statistics,
                           const Marginals<T>& marginals) {
    Buffer<float> own(statistics.gates);
    marginals.predict(chain, statistics.gates, own.data());
    std::copy_n(own.data(), statistics.gates, &predicted[sample.segments[index].first]);
  };
  for_each_posterior<T>(sample, static_cast<Index>(sample.segments.size()), model, settings, team,
                        predict);
  return predicted;
}

struct Partition {
  std::vector<std::uint8_t> is_lively;
  double gain = 0;  ///< Over the common model, in nats a gate.
};

Partition part(const Sample& sample, const std::vector<float>& common,
               const std::vector<float>& calm, const std::vector<float>& lively) {
  constexpr double kChangeCost = 9;  // What `weigh_regimes` charges, in these scores.
  Partition partition{std::vector<std::uint8_t>(common.size())};
  std::vector<float> odds(sample.longest());
  std::vector<float> scratch(odds.size());
  for (const Sample::Segment& segment : sample.segments) {
    weigh_regimes(&calm[segment.first], &lively[segment.first], segment.gates, odds.data(),
                  scratch.data());
    for (Index t = 0, gate = segment.first; t < segment.gates; ++t, ++gate) {
      partition.is_lively[gate] = odds[t] > 1;
      partition.gain += (odds[t] > 1 ? lively[gate] : calm[gate]) - common[gate];
      if (t > 0 && (odds[t] > 1) != (odds[t - 1] > 1)) partition.gain -= kChangeCost;
    }
  }
  partition.gain /= static_cast<double>(sample.valid_gates());
  return partition;
}

/// The variance by which the track strays from a straight line within three gates.
double roughness(const Prior& prior) { return variance_of(prior) * (is_walk(prior) ? 3 : 9); }

/// How much a sample's power differs from that of the same pulse a gate later: one on average for
/// many scatterers, and zero for a steady carrier.
double fading(const Sample& sample) {
  double sum = 0;
  double count = 0;
  for (const Sample::Segment& segment : sample.segments) {
    const Index end = (segment.first + segment.gates - 1) * sample.pulses;
    for (Index i = segment.first * sample.pulses; i < end; ++i) {
      const double own = std::norm(sample.samples[i]);
      const double next = std::norm(sample.samples[i + sample.pulses]);
      if (own == 0 || next == 0) continue;
      sum += 3 * square((own - next) / (own + next));
      ++count;
    }
  }
  return count > 0 ? sum / count : 1;
}

/// A carrier that sweeps within a gate, or has weaker paths beside it, has a broad spectrum too.
/// But it hardly fades, and its frequency is the spectrum's peak: it is judged as a tone of lower
/// SNR.
Model as_swept(const Model& model, Index pulses) {
  const auto broad = as_spread(model.echo);
  // The share of a sweeping tone's power that a steady one misses.
  const double missed = square(kPi * broad.width * static_cast<double>(pulses)) / 15;
  return {reshaped(model.echo, 1 / (1 / broad.snr + missed), broad.width / 10), model.prior};
}

using Pair = std::array<Model, 2>;

/// A calm guess, and two lively ones: of the same echo, and of one that is broad or impure.
std::array<Model, 3> guesses_around(const Model& common) {
  const auto echo = as_spread(common.echo);
  const auto with = [&](double snr, double width, const Prior& prior) {
    return Model{reshaped(common.echo, snr, std::min(width, 0.25)), prior};
  };
  const double step = order_of(common.prior) == 1 ? penalty_variance(common.prior) : 0;
  const Prior steady = is_walk(common.prior) ? Walk{step / kLeastContrast, 0.05} : common.prior;
  const Walk rough{std::clamp(6 * step, 6e-3, 0.03), 0.2};
  // A low ceiling on the SNR allows for a spectrum of any shape.
  return {with(echo.snr, echo.width / 1.1, steady), with(echo.snr, echo.width, rough),
          with(std::min(echo.snr, 15.0), std::max(1.5 * echo.width, 0.02), rough)};
}

}  // namespace

template <class T>
std::vector<Model> fit_regimes(const Sample& sample, const Model& common, const Options& options,
                               const PartFit& fit_part, Team& team) {
  if (sample.valid_gates() < 2 * kFewestInRegime) return {};
  const auto settings_for = [&](const Model& model) -> LawSettings {
    return {sample.pulses, options.clutter,
            choose_grid(options.grid, model.echo, model.prior, sample.pulses, GridUse::integral)};
  };
  const auto predict = [&](const Model& model) {
    return predictions<T>(sample, model, settings_for(model), team);
  };
  const std::vector<float> baseline = predict(common);
  const std::array<Model, 3> guesses = guesses_around(common);
  // A guess need not be resolved: on the common grid it is only a little stiffer still.
  const std::vector<float> calm = predictions<T>(sample, guesses[0], settings_for(common), team);
  const std::array lively{predict(guesses[1]), predict(guesses[2])};
  std::array<Partition, 2> partitions;
  team.for_each(
      2, [&](Index i, int /*worker*/) { partitions[i] = part(sample, baseline, calm, lively[i]); });
  const int better = partitions[1].gain > partitions[0].gain ? 1 : 0;
  Partition partition = std::move(partitions[better]);
  Pair regimes{guesses[0], guesses[1 + better]};
  const double chance = 8 / static_cast<double>(sample.valid_gates());
  const auto parts_of = [&](double least_gain) {
    std::vector<Sample> parts;
    for (std::uint8_t label = 0; label < 2 && partition.gain > least_gain + chance; ++label) {
      parts.push_back(sample.where(partition.is_lively, label));
      if (parts.back().valid_gates() < kFewestInRegime) return std::vector<Sample>{};
    }
    return parts;
  };
  const std::vector<Sample> parts = parts_of(kGuessedShare * kLeastGain);
  if (parts.empty()) return {};
  for (int i = 0; i < 2; ++i) regimes[i] = fit_part(parts[i], regimes[i]);
  // Echoes that differ in width alone are better left in one track.
  const bool is_swept = fading(parts[1]) < kMostFading;
  if (!is_swept && !(roughness(regimes[1].prior) > kLeastContrast * roughness(regimes[0].prior)))
    return {};
  partition = part(sample, baseline, predict(regimes[0]), predict(regimes[1]));
  if (parts_of(kLeastGain).empty()) return {};
  return {regimes[0], is_swept ? as_swept(regimes[1], sample.pulses) : regimes[1]};
}

template std::vector<Model> fit_regimes<float>(const Sample&, const Model&, const Options&,
                                               const PartFit&, Team&);
template std::vector<Model> fit_regimes<double>(const Sample&, const Model&, const Options&,
                                                const PartFit&, Team&);

}  // namespace freqtrack::detail
