#include "carrier/fixed_lines.hpp"

namespace freqtrack::detail {
namespace {

constexpr std::size_t kMostFixedLines = 64;
constexpr double kSidebandMismatch = 4;  // In power.
constexpr double kSameLineShare = 0.25;

/// Takes out the pairs that are mirrored about the strongest line. Returns whether there were any.
bool drop_sidebands(std::vector<SpectralLine>& lines) {
  std::vector<SpectralLine> kept;
  for (const SpectralLine& line : lines) {
    const auto mirrors = [&](const SpectralLine& other) {
      const double off = short_step(line.first() + other.first() - 2 * lines[0].first());
      const auto [weaker, stronger] = std::minmax(line.power, other.power);
      return &other != &line && std::abs(off) * as_real(line.length) < 1 &&
             stronger < kSidebandMismatch * weaker;
    };
    if (kept.empty() || std::none_of(lines.begin(), lines.end(), mirrors)) kept.push_back(line);
  }
  std::swap(kept, lines);
  return lines.size() < kept.size();
}

std::vector<SpectralLine> lines_in_floor(const BlockTrial& trial, const std::optional<Band>& band,
                                         bool real, bool modulated) {
  const double length = as_real(trial.length);
  const double middle = band ? (band->low + band->high) / 2 : 0;
  std::vector<SpectralLine> lines;
  for (const SteadyPeak& peak : trial.peaks) {
    const double frequency = middle + wrapped(peak.bin / length - middle);
    // A hump that reaches zero is the receiver's own, as 1/f noise is.
    const double reach = peak.half_width > kToneHalfWidth ? 2 * peak.half_width : 0.5;
    const bool at_zero = std::abs(wrapped(frequency)) * length < reach;
    const double slack = real ? 0 : 0.5 / length;
    if (band && (frequency < band->low - slack || frequency > band->high + slack)) continue;
    if ((real && at_zero) || lines.size() == kMostFixedLines) continue;
    const RidgePoint point{0, frequency * length, static_cast<float>(peak.power),
                           static_cast<float>(peak.power / peak.noise)};
    const double evidence = as_real(trial.blocks) * line_score(point.height);
    auto noise = std::make_shared<const Eigen::ArrayXf>(
        Eigen::ArrayXf::Constant(1, static_cast<float>(peak.noise)));
    lines.emplace_back(Ridge{{point}, evidence, peak.half_width}, trial.length, std::move(noise));
    lines.back().is_offset = at_zero;
  }
  if ((drop_sidebands(lines) || modulated) && !lines.empty()) lines[0].is_offset = false;
  return lines;
}

}  // namespace

// The longest blocks come first. In shorter ones, a line that they showed is a peak again, and so
// are a slow line and the noise of a narrow filter around one.
void add_fixed_lines(std::vector<BlockTrial> trials, const std::optional<Band>& band, bool real,
                     std::vector<SpectralLine>& lines) {
  std::stable_sort(trials.begin(), trials.end(),
                   [](const BlockTrial& a, const BlockTrial& b) { return a.length > b.length; });
  const bool modulated = std::any_of(trials.begin(), trials.end(),
                                     [](const BlockTrial& trial) { return trial.has_sidebands; });
  for (const BlockTrial& trial : trials) {
    std::vector<SpectralLine> added;
    for (const SpectralLine& fixed : lines_in_floor(trial, band, real, modulated)) {
      const double near = std::max(kSameLineBins, 2 * fixed.ridge.half_width);
      const auto is_same = [&](const SpectralLine& line) {
        return shared_part(line, fixed, near) > kSameLineShare;
      };
      if (std::none_of(lines.begin(), lines.end(), is_same)) added.push_back(fixed);
    }
    lines.insert(lines.end(), added.begin(), added.end());
  }
}

void follow_fixed(SpectralLine& line, const std::vector<SpectralLine>& all, Index length,
                  const std::optional<Band>& band, Spectrogram& spectrogram, RidgeChain& chain) {
  const double frequency = line.first();
  double room = band ? band->high - band->low : 1;
  if (spectrogram.recording().is_real()) room = std::min({room, frequency, 0.5 - frequency});
  for (const SpectralLine& other : all) {
    const double apart = std::abs(short_step(other.first() - frequency));
    if (!other.moves && apart > 0) room = std::min(room, apart);
  }
  if (length == 0) {
    const double plain = as_real(line.length) * kPlainHeight / line.height;
    const double few = as_real(spectrogram.recording().size()) / kManyBlocks;
    const double narrow = as_real(line.length) * kToneHalfWidth / line.ridge.half_width;
    length = power_of_two_from(std::max({plain, few, kResolvedBins / room, 2.0 * kLongestGate}));
    length = std::min({length, line.length, std::max(power_of_two_from(narrow), kShortestLength)});
  }
  line.length = length;
  line.ridge.points[0].bin = frequency * as_real(length);
  const double reach = std::min(room / 2, kResolvedBins / as_real(length));
  const RidgeQuery query{line.floor->replicate(length, 1),
                         Band{frequency - reach, frequency + reach}};
  spectrogram.set_length(length);
  std::vector<Ridge> ridges = find_ridges(spectrogram, query, chain).ridges;
  if (!ridges.empty()) line.ridge = std::move(ridges[0]);
}

}  // namespace freqtrack::detail
