#include "carrier/block_trial.hpp"

#include "spectrogram/ridge_links.hpp"

namespace freqtrack::detail {
namespace {

constexpr int kSparePaths = 2;  // For lines to warn of, and for pieces that a path left out.
// A narrow line's height grows as the block does, and a smeared one's falls. A longer block is
// worth its loss of detail while the height grows with this power of it.
constexpr double kLeastGrowth = 0.3;
constexpr double kWeightOfFixed = 0.1;  // A faint line that stays is one that the floor missed.
constexpr double kKeptShare = 0.75;     // Of a line, for other blocks to show the same.
constexpr double kShortestVisit = 5;    // Blocks.
constexpr double kAmpleHeight = 40;     // Half the block still shows such a line clearly.
// The best path through speckle stands 3 to 5 times over its sides, which are above the floor.
constexpr double kLeastContrast = 6;
constexpr double kRaisedSides = 1.3;

/// An echo that is far wider than a bin has ridges in its speckle, which are not its track.
bool is_speckle(const Ridge& ridge) {
  const auto contrast = [](const RidgePoint& point) { return point.contrast; };
  const auto raised = [](const RidgePoint& point) { return point.height / point.contrast; };
  return quantile_of(ridge.points, 0.5, contrast) < kLeastContrast &&
         quantile_of(ridge.points, 0.5, raised) > kRaisedSides;
}

/// The mean logarithm of the best line's height. Time counts, and not energy, so that a target's
/// short, strong approach does not outweigh the rest of its track.
double visibility(const BlockTrial& trial) {
  if (trial.lines.empty()) return 0;
  double sum = 0;
  for (const RidgePoint& point : trial.lines[0].ridge.points) {
    sum += std::log1p(point.height / kVisibleHeight);
  }
  const bool stays = !trial.lines[0].moves && trial.presence() > 0.5;
  return sum / as_real(trial.blocks) * (stays ? kWeightOfFixed : 1);
}

/// The mean number of blocks for which a line stays, once it is there.
double mean_visit(const Ridge& ridge) {
  double visits = 1;
  for (std::size_t i = 1; i < ridge.points.size(); ++i) {
    if (ridge.points[i].block > ridge.points[i - 1].block + 1) ++visits;
  }
  return static_cast<double>(ridge.points.size()) / visits;
}

}  // namespace

BlockTrial::BlockTrial(Spectrogram& spectrogram, const std::optional<Band>& band, int count,
                       RidgeChain& chain)
    : length(spectrogram.length()), blocks(spectrogram.blocks()) {
  SpectralFloor floor(spectrogram);
  peaks = floor.peaks();
  RidgeQuery query{floor.level(), band, count == 0 ? 1 : count + kSparePaths};
  if (!peaks.empty()) query.carrier = peaks[0];
  if (spectrogram.recording().is_real() && query.band) {
    // Real samples are mirrored about zero: in the first bins a line cannot be told from its image.
    const double near_zero = 2 / as_real(length);
    query.band->low = std::min(std::max(query.band->low, near_zero), query.band->high);
    if (query.carrier && std::abs(wrapped(2 * query.carrier->bin / as_real(length))) < near_zero) {
      query.carrier.reset();
    }
  }
  FoundRidges found = find_ridges(spectrogram, query, chain);
  std::vector<Ridge>& ridges = found.ridges;
  has_sidebands = found.has_sidebands;
  if (count > 0 && !ridges.empty() && floor.leave_out(ridges[0], spectrogram)) {
    query.floor = floor.level();
    ridges = find_ridges(spectrogram, query, chain).ridges;
  }
  is_too_long = !ridges.empty() && is_speckle(ridges[0]);
  const auto doubted = ridges.begin() + (count > 0 && is_too_long ? 1 : 0);
  ridges.erase(std::remove_if(doubted, ridges.end(), is_speckle), ridges.end());
  if (count == 1) join_turns(ridges, period_of(query, length));
  const auto level = std::make_shared<const Eigen::ArrayXf>(std::move(query.floor));
  for (Ridge& ridge : ridges) lines.emplace_back(std::move(ridge), length, level);
}

double BlockTrial::presence() const {
  return lines.empty() ? 0 : static_cast<double>(lines[0].ridge.points.size()) / as_real(blocks);
}

bool BlockTrial::is_plain() const {
  return length > kLongestGate && blocks <= kManyBlocks && !lines.empty() &&
         lines[0].height > kPlainHeight;
}

bool BlockTrial::is_hurried(double bins) const {
  const std::vector<RidgePoint>& points = lines[0].ridge.points;
  std::vector<double> steps{0};
  for (std::size_t i = 1; i < points.size(); ++i) {
    steps.push_back(std::abs(points[i].bin - points[i - 1].bin) /
                    as_real(points[i].block - points[i - 1].block));
  }
  return lines[0].height > kAmpleHeight && select_quantile(steps, 0.8) > bins;
}

bool BlockTrial::yields_to(const BlockTrial& longer) const {
  const double growth = std::log(as_real(longer.length) / as_real(length));
  if (visibility(longer) <= visibility(*this) + kLeastGrowth * presence() * growth) return false;
  if (lines.empty()) return true;
  const SpectralLine& own = lines[0];
  const SpectralLine& other = longer.lines[0];
  // Blocks that outlast a ping only seem to show it for longer.
  if (mean_visit(other.ridge) < kShortestVisit) return other.ridge.evidence > own.ridge.evidence;
  const double known = shared_part(other, own, kSameLineBins);
  if (known == 0) return true;
  // Longer blocks may show more of a faint tail, but must not lose a quick part for it.
  const bool loses = own.moves && shared_part(own, other, kResolvedBins) < kKeptShare;
  return !(loses && length > kLongestGate) && (!is_plain() || known < kKeptShare);
}

}  // namespace freqtrack::detail
