#include "carrier/line_survey.hpp"

#include "carrier/fixed_lines.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kFewestBlocks = 12;
constexpr double kHurriedBins = 2;  // A block; past this a line smears over its neighbours.

/// Each is four times the last.
std::vector<Index> lengths_to_try(Index samples, const std::optional<Band>& band) {
  const auto within = [](Index most) { return power_of_two_from(as_real(most + 1)) / 2; };
  const Index shortest = std::min(kShortestLength, within(samples));
  const Index usual = std::min(within(samples / 2), 4 * shortest);
  const Index longest =
      std::clamp(std::max(within(samples / kFewestBlocks), usual), shortest, kMaxBlock);
  const Index resolving = band ? power_of_two_from(kSameLineBins / (band->high - band->low)) : 0;
  std::vector<Index> lengths;
  for (Index length = std::clamp(resolving, shortest, longest); length <= longest; length *= 4) {
    lengths.push_back(length);
  }
  return lengths;
}

/// Tries those lengths, and then the two beside the best. Returns 0 if none shows a line.
template <class Try>
Index best_length(const std::vector<Index>& lengths, const Try& trial_at,
                  std::vector<BlockTrial>& trials) {
  std::size_t best = 0;
  const auto attempt = [&](Index length) {
    const BlockTrial& tried = trials.emplace_back(trial_at(length, 0));
    const BlockTrial& known = trials[best];
    if (length > known.length ? known.yields_to(tried) : !tried.yields_to(known)) {
      best = trials.size() - 1;
    }
  };
  for (const Index length : lengths) {
    attempt(length);
    // What shows only in still longer blocks is too faint to outrank a line that moves throughout.
    const BlockTrial& known = trials[best];
    if (length > known.length && known.presence() > 0.5 && known.lines[0].moves &&
        known.length > kLongestGate)
      break;
  }
  if (trials[best].lines.empty()) return 0;
  const Index coarse = trials[best].length;
  const bool is_hurried = trials[best].is_hurried(kHurriedBins);
  if (coarse > lengths.front()) attempt(coarse / 2);
  const bool can_grow =
      !is_hurried && coarse < kMaxBlock && trials[best].blocks >= 2 * kFewestBlocks;
  if (trials[best].length == coarse && can_grow && !trials[best].is_plain()) attempt(2 * coarse);
  return trials[best].length;
}

}  // namespace

std::vector<SpectralLine> survey_lines(Index length, int count, const std::optional<Band>& band,
                                       Spectrogram& spectrogram, RidgeChain& chain) {
  const auto trial_at = [&](Index tried, int wanted) {
    spectrogram.set_length(tried);
    return BlockTrial(spectrogram, band, wanted, chain);
  };
  const Recording& recording = spectrogram.recording();
  const bool is_given = length > 0;
  std::vector<BlockTrial> trials;
  if (!is_given) length = best_length(lengths_to_try(recording.size(), band), trial_at, trials);
  std::vector<SpectralLine> lines;
  if (length > 0) lines = trials.emplace_back(trial_at(length, count)).lines;
  if (is_given && trials.back().is_too_long) return {};
  // A given block is shortened only where the chain could hardly follow.
  const double most_bins = is_given ? RidgeCosts::kReach - 2 : kHurriedBins;
  while (!lines.empty() && length > kShortestLength &&
         (trials.back().is_too_long || trials.back().is_hurried(most_bins))) {
    length /= 2;
    BlockTrial shorter = trial_at(length, count);
    if (shorter.lines.empty() || shared_part(lines[0], shorter.lines[0], kResolvedBins) < 0.5)
      break;
    lines = trials.emplace_back(std::move(shorter)).lines;
  }
  add_fixed_lines(std::move(trials), band, recording.is_real(), lines);
  return lines;
}

}  // namespace freqtrack::detail
