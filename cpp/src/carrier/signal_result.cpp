#include "carrier/signal_result.hpp"

#include "carrier/block_trial.hpp"
#include "carrier/line_trace.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kLeastUsualSnr = 4;  // Summed over the usual block, for a line to show in it.
constexpr Index kMostUsualBlocks = Index{1} << 21;
constexpr Index kBlocksOfNoise = 1024;

bool allows_gates(const Recording& recording, const LineRequest& request) {
  return !recording.is_real() && !request.band;
}

bool allows_usual_block(const Recording& recording, const LineRequest& request) {
  return allows_gates(recording, request) &&
         recording.size() <= kUsualSignalBlock * kMostUsualBlocks;
}

struct Outputs {
  const TrackBuffers& out;
  const Options& options;

  void set(Index k, double frequency, double variance, double slipped, double presence) const {
    out.frequency[k] = frequency;
    if (!options.uncertainty) return;
    out.std[k] = std::sqrt(std::min(variance, kUniformVariance));
    out.wrong_fold_probability[k] = slipped;
    out.signal_probability[k] = presence;
  }

  void set_moments(Index k, double power, double snr, double width) const {
    if (!options.moments) return;
    out.power[k] = power;
    out.snr[k] = snr;
    out.width[k] = width;
  }
};

/// The whole cycles to add to the track, from where the line is present.
double fold_for(const std::vector<std::pair<Index, double>>& present, const Anchor& anchor,
                const std::optional<Band>& band) {
  double mean = 0;
  double off = 0;
  double known = 0;
  for (const auto& [k, frequency] : present) {
    mean += frequency / static_cast<double>(present.size());
    if (anchor.kind != Anchor::Kind::reference || !std::isfinite(anchor.reference[k])) continue;
    off += frequency - anchor.reference[k];
    ++known;
  }
  double fold = -fold_of(present.front().second - anchor.frequency);
  if (anchor.kind == Anchor::Kind::center) fold = -fold_of(mean);
  if (known > 0) fold = -fold_of(off / known);
  if (!band || (mean + fold >= band->low && mean + fold <= band->high)) return fold;
  return -fold_of(mean - (band->low + band->high) / 2);
}

}  // namespace

FoundLines find_lines_or_gates(const Recording& recording, const LineRequest& request,
                               const Options& options) {
  const bool allowed = allows_gates(recording, request);
  const Index longest = request.count > 1 ? kLongestGate - 1 : kLongestGate;
  const bool is_short = allowed && request.block > 0 && request.block <= longest;
  FoundLines found = is_short ? FoundLines{} : find_lines(recording, request, options);
  const bool none_longer = found.chosen.empty()
                               ? allows_usual_block(recording, request) && !found.is_noise
                               : allowed && found.length() <= kLongestGate;
  found.suits_gates = is_short || (request.block == 0 && none_longer);
  return found;
}

Index default_block(const Recording& recording, const LineRequest& request,
                    const FoundLines& found) {
  if (found.suits_gates) return kUsualSignalBlock;
  if (found.chosen.empty()) {
    return std::clamp(recording.size() / kBlocksOfNoise, kUsualSignalBlock, kMaxBlock);
  }
  const bool shows = found.snr() * kUsualSignalBlock > kLeastUsualSnr;
  return shows && allows_usual_block(recording, request) ? kUsualSignalBlock : found.length();
}

std::pair<Model, bool> write_line(const Recording& recording, const FoundLines& found,
                                  std::size_t component, const FitRequest& request,
                                  SignalBlocks blocks, const Options& options,
                                  const TrackBuffers& out) {
  const Index count = blocks.count(recording.size());
  const Outputs outputs{out, options};
  const Band band = found.band.value_or(Band{-kInfinity, kInfinity});
  const auto middle = [&](Index k) {
    return static_cast<double>(k * blocks.hop) + static_cast<double>(blocks.block - 1) / 2;
  };
  std::optional<LineTrace> trace;
  if (component < found.chosen.size()) {
    Team team(options, 1 + recording.size() / (Index{1} << 16));
    trace = trace_line(recording, found.chosen[component], found, request, blocks.hop, team);
  }

  if (trace) {
    const Sighting& sighting = trace->sighting;
    const auto at = [&](Index k, double (Sighting::*value)(Index) const) {
      return between_steps(sighting.size(), sighting.grid().window_at(middle(k)),
                           [&](Index t) { return (sighting.*value)(t); });
    };
    std::vector<std::pair<Index, double>> present;
    for (Index k = 0; k < count; ++k) {
      out.frequency[k] = trace->curve.frequency(middle(k));
      if (at(k, &Sighting::presence) > 0.5) present.emplace_back(k, out.frequency[k]);
    }
    if (present.empty()) present.emplace_back(0, out.frequency[0]);
    const double fold = fold_for(present, options.anchor, found.band);
    const double sides = recording.is_real() ? 2 : 1;
    auto slip = trace->slips.begin();
    double kept = 1;
    for (Index k = 0; k < count; ++k) {
      for (; slip != trace->slips.end() && slip->first < middle(k); ++slip)
        kept *= 1 - slip->second;
      const double frequency = std::clamp(out.frequency[k] + fold, band.low, band.high);
      const double variance =
          options.uncertainty
              ? std::min(trace->doubt * trace->curve.variance(middle(k)) + trace->fading_variance,
                         square(band.high - band.low) / 3)
              : 0;
      const double astray = variance > 1e-3 ? std::erfc(0.5 / std::sqrt(2 * variance)) : 0;
      outputs.set(k, frequency, variance, 1 - kept * (1 - astray), at(k, &Sighting::presence));
      if (!options.moments) continue;
      const double power = sides * at(k, &Sighting::power);
      outputs.set_moments(k, power / recording.power_scale(), power / at(k, &Sighting::noise),
                          at(k, &Sighting::width));
    }
  } else {
    const double guess = found.band ? (band.low + band.high) / 2 : options.anchor.frequency;
    for (Index k = 0; k < count; ++k) {
      outputs.set(k, guess, square(band.high - band.low) * kUniformVariance, found.band ? 0 : 0.5,
                  0);
      outputs.set_moments(k, 0, 0, 0);
    }
  }
  for (Index k = 0; k < count; ++k) {
    if (recording.is_usable(k * blocks.hop, blocks.block)) continue;
    outputs.set(k, kNaN, kNaN, kNaN, kNaN);
    outputs.set_moments(k, kNaN, kNaN, kNaN);
  }
  Model model = trace ? trace->model : Model{echo_of(1e-3, 0.05), request.prior.value_or(Walk{})};
  if (request.echo) model.echo = *request.echo;
  return {model, trace.has_value()};
}

}  // namespace freqtrack::detail
