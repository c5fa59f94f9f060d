#include "carrier/line_choice.hpp"

#include <tuple>

#include "carrier/fixed_lines.hpp"
#include "carrier/line_survey.hpp"
#include "fit/block_choice.hpp"

namespace freqtrack::detail {
namespace {

// A line that moves is a signal, and one that stays may be the receiver's. But a blip with under
// this share of the best line's evidence, time for time, does not outrank it.
constexpr double kLeastMovingEvidence = 0.02;
constexpr double kRivalPower = 0.1;  // Of the chosen line's, for one of its own kind.
constexpr std::size_t kMostRivals = 3;
// An anchor's error is of no known scale: its density is 1 / (error + this share of the anchor).
constexpr double kAnchorPrecision = 0.01;
constexpr double kFarthestAnchor = 0.05;
constexpr double kOddsOfFirstChoice = 3;

double evidence_in_time(const SpectralLine& line) {
  return line.ridge.evidence * static_cast<double>(line.length);
}

/// What moves, by its evidence; then what stays, by its power; and last an offset.
void rank(std::vector<SpectralLine>& lines) {
  double most = 0;
  for (const SpectralLine& line : lines) {
    if (!line.is_offset) most = std::max(most, evidence_in_time(line));
  }
  const auto place = [&](const SpectralLine& line) {
    const bool lasts = evidence_in_time(line) >= kLeastMovingEvidence * most;
    const bool leads = line.moves && lasts;
    return std::tuple(!line.is_offset, leads, lasts, leads ? evidence_in_time(line) : line.power);
  };
  std::stable_sort(lines.begin(), lines.end(), [&](const SpectralLine& a, const SpectralLine& b) {
    return place(a) > place(b);
  });
}

/// Moves the line that begins near this frequency to the front, and returns whether there is one.
bool put_first(std::vector<SpectralLine>& lines, double near) {
  auto best = lines.end();
  double most = 0;
  for (auto line = lines.begin(); line != lines.end(); ++line) {
    const double error = std::abs(short_step(line->first() - near));
    const double bin = 1 / static_cast<double>(line->length);
    const double odds = (line == lines.begin() ? kOddsOfFirstChoice : 1) /
                        (error + bin + kAnchorPrecision * std::abs(near));
    if (error > kFarthestAnchor + bin || odds <= most || line->is_offset) continue;
    best = line;
    most = odds;
  }
  if (best != lines.end()) std::rotate(lines.begin(), best, best + 1);
  return most > 0;
}

bool is_rival(const SpectralLine& line, const SpectralLine& chosen) {
  if (line.is_offset) return !chosen.moves && line.power > chosen.power;
  if (line.moves != chosen.moves) return line.power > chosen.power;
  return line.power > kRivalPower * chosen.power &&
         evidence_in_time(line) > kRivalPower * evidence_in_time(chosen);
}

/// Gates take long over noise, so a long recording must first show something in short blocks.
bool is_plainly_noise(const Recording& recording) {
  constexpr Index kLongRecording = Index{1} << 15;
  const SignalView& signal = recording.samples();
  IqView iq = view(signal.data, static_cast<SampleType>(signal.type), 1, signal.samples, 1);
  iq.gate_stride = signal.stride;
  iq.valid = signal.valid;
  return signal.samples >= kLongRecording && !clear_block(iq);
}

/// The nearest power of two that fits.
Index length_for(Index block, Index samples) {
  const Index length = Index{1} << std::lround(std::log2(static_cast<double>(block)));
  return length > samples ? length / 2 : length;
}

}  // namespace

Index FoundLines::length() const {
  Index shortest = 0;
  for (const SpectralLine& line : chosen) {
    if (shortest == 0 || line.length < shortest) shortest = line.length;
  }
  return shortest;
}

double FoundLines::snr() const {
  return chosen.empty() ? 0 : chosen[0].power / chosen[0].floor_at(chosen[0].first());
}

FoundLines find_lines(const Recording& recording, const LineRequest& request,
                      const Options& options) {
  FoundLines found;
  found.band = request.band;
  if (recording.is_real() && !found.band) found.band = Band{0, 0.5};
  // Shorter blocks than a gate's tell too little of a spectrum, and only set the result's times.
  Index length = request.block >= kLongestGate ? length_for(request.block, recording.size()) : 0;
  Team team(options, 1 + recording.size() / (Index{1} << 16));
  Spectrogram spectrogram(recording, team);
  RidgeChain chain;
  std::vector<SpectralLine> lines =
      survey_lines(length, request.count, found.band, spectrogram, chain);
  if (length > 0 && static_cast<int>(lines.size()) < request.count) {
    length = 0;  // The given block is then too long or too short, and only sets the times too.
    lines = survey_lines(length, request.count, found.band, spectrogram, chain);
  }
  found.is_noise = lines.empty() && !found.band && is_plainly_noise(recording);
  rank(lines);
  const bool picked = request.near != 0 && put_first(lines, request.near);

  const auto end = lines.begin() + std::min<Index>(request.count, static_cast<Index>(lines.size()));
  found.chosen.assign(lines.begin(), end);
  std::copy_if(end, lines.end(), std::back_inserter(found.rest), [&](const SpectralLine& line) {
    // What a broad line leaves at its sides is no line of its own.
    return line.is_fixed() || std::none_of(lines.begin(), end, [&](const SpectralLine& chosen) {
             return shared_part(line, chosen, kResolvedBins) > 0.5;
           });
  });
  for (const SpectralLine& line : found.rest) {
    if (picked || found.rivals.size() == kMostRivals || !is_rival(line, *(end - 1))) continue;
    const double turns = found.band ? 0 : fold_of(line.first());
    found.rivals.push_back(
        {line.first() - turns, line.last() - turns, line.power / lines[0].power});
  }
  for (SpectralLine& line : found.chosen) {
    if (line.is_fixed()) follow_fixed(line, lines, length, found.band, spectrogram, chain);
  }
  std::stable_sort(found.chosen.begin(), found.chosen.end(),
                   [](const SpectralLine& a, const SpectralLine& b) { return a.power > b.power; });
  return found;
}

}  // namespace freqtrack::detail
