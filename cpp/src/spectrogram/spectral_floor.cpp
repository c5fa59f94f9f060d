// A bin's level is its geometric mean over time, which a line that passes, however strong, hardly
// moves. For noise of mean one, log(power) has the mean -kEuler and the deviation kLogDeviation.
#include "spectrogram/spectral_floor.hpp"

#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr float kEuler = 0.5772F;
constexpr float kLogDeviation = 1.2825F;
constexpr float kSignificance = 5;  // Deviations; a million bins hold no such peak by chance.
constexpr Index kFloorBlocks = 256;
constexpr Index kTileBins = 32;
constexpr Index kEraBlocks = 24;
constexpr Index kMostEras = 10;
constexpr float kFewestLooks = 4;

/// Up to `kFloorBlocks` of `count` places, spread evenly but in step with no keying.
std::vector<Index> floor_places(Index count) {
  std::vector<Index> places(std::min(count, kFloorBlocks));
  const Index stride = golden_stride(count);
  for (std::size_t i = 1; i < places.size(); ++i) places[i] = (places[i - 1] + stride) % count;
  std::sort(places.begin(), places.end());
  return places;
}

Eigen::ArrayXf log_of(const float* power, Index length) {
  Eigen::ArrayXf logs(length);
  std::transform(power, power + length, logs.data(), [](float p) { return rough_log(p) + kEuler; });
  return logs;
}

/// The greater of the medians of the two nearest tiles, so that a filter's edge is no line.
Eigen::ArrayXf without_lines(const Eigen::ArrayXf& typical) {
  const Index length = typical.size();
  const Index tile = std::min(length, kTileBins);
  std::vector<float> medians;
  for (Index first = 0; first < length; first += tile) {
    std::vector<float> values(&typical[first], &typical[first] + tile);
    medians.push_back(select_quantile(values, 0.5));
  }
  Eigen::ArrayXf broad(length);
  for (Index bin = 0; bin < length; ++bin) {
    const auto median_at = [&](Index at) { return medians[(at & (length - 1)) / tile]; };
    broad[bin] = std::max(median_at(bin - tile / 2), median_at(bin + tile / 2));
  }
  return broad;
}

}  // namespace

SpectralFloor::SpectralFloor(Spectrogram& spectrogram) {
  const Index length = spectrogram.length();
  Eigen::ArrayXf sum = Eigen::ArrayXf::Zero(length);
  float looks = 0;
  spectrogram.for_blocks(floor_places(spectrogram.blocks()), [&](std::size_t, const float* power) {
    if (!(power[0] > 0)) return;
    sum += log_of(power, length);
    ++looks;
  });
  if (looks == 0) return;
  typical_ = sum / looks;
  broad_ = without_lines(typical_);
  margin_ = kSignificance * kLogDeviation / std::sqrt(looks);
  assemble();
}

void SpectralFloor::assemble() {
  const Index length = typical_.size();
  const auto typical = [&](Index bin) { return typical_[bin & (length - 1)]; };
  std::vector<Index> raised;
  for (Index bin = 0; bin < length; ++bin) {
    if (typical_[bin] > broad_[bin] + margin_) raised.push_back(bin);
  }
  std::stable_sort(raised.begin(), raised.end(),
                   [&](Index a, Index b) { return typical_[a] > typical_[b]; });
  level_ = broad_.exp();
  peaks_.clear();
  for (const Index bin : raised) {
    const double power = std::exp(typical_[bin]);
    const double noise = std::exp(broad_[bin]);
    const bool stands_out = power > level_[bin] * std::exp(margin_);
    if (stands_out && typical(bin) >= std::max(typical(bin - 1), typical(bin + 1))) {
      const double offset = peak_offset(typical(bin - 1), typical(bin), typical(bin + 1));
      const double edge = 2 * noise + kEdgeOfLine * power;
      const double half_width =
          half_width_of([&](Index far) { return std::exp(typical(bin + far)) > edge; }, length);
      peaks_.push_back(
          {static_cast<double>(bin) + offset, power * std::exp(-kEuler), noise, half_width});
    }
    // Side lobes come and go as a line drifts, so the floor takes their bound.
    for (Index distance = 0; distance <= length / 2; ++distance) {
      const auto leaked = static_cast<float>(power * leakage(static_cast<double>(distance)));
      if (leaked < noise) break;
      for (const Index at : {bin - distance, bin + distance}) {
        level_[at & (length - 1)] = std::max(level_[at & (length - 1)], leaked);
      }
    }
  }
}

bool SpectralFloor::leave_out(const Ridge& ridge, Spectrogram& spectrogram) {
  const Index length = typical_.size();
  double half_width = ridge.half_width;
  for (const SteadyPeak& peak : peaks_) {
    const auto is_on = [&](const RidgePoint& point) {
      const auto size = static_cast<double>(length);
      return size * std::abs(short_step((point.bin - peak.bin) / size)) < 2 * peak.half_width;
    };
    const auto count = std::count_if(ridge.points.begin(), ridge.points.end(), is_on);
    if (2 * static_cast<std::size_t>(count) > ridge.points.size()) {
      half_width = std::max(half_width, peak.half_width);
    }
    if (&peak - peaks_.data() > 16) break;
  }
  const auto around = [&](const RidgePoint& point, const auto& take) {
    const Index middle = std::lround(point.bin);
    const double height = point.power / std::exp(broad_[middle & (length - 1)]);
    const double bins = std::max(2 * half_width, leakage_reach(height));
    const Index reach = std::min<Index>(std::lround(bins), length / 2);
    for (Index at = middle - reach; at <= middle + reach; ++at) take(at & (length - 1));
  };
  std::vector<Index> doubtful;
  std::vector<bool> visited(length);
  for (const RidgePoint& point : ridge.points) around(point, [&](Index at) { visited[at] = true; });
  for (Index bin = 0; bin < length; ++bin) {
    if (visited[bin] && typical_[bin] > broad_[bin] + margin_) doubtful.push_back(bin);
  }
  if (doubtful.empty()) return false;

  const std::vector<Index> places = floor_places(static_cast<Index>(ridge.points.size()));
  std::vector<Index> blocks;
  blocks.reserve(places.size());
  for (const Index place : places) blocks.push_back(ridge.points[place].block);
  // A fixed line is there in every era. One that a target lit for a while is not.
  const Index eras =
      std::clamp<Index>(static_cast<Index>(places.size()) / kEraBlocks, 1, kMostEras);
  Eigen::ArrayXXf sum = Eigen::ArrayXXf::Zero(length, eras);
  Eigen::ArrayXXf looks = sum;
  spectrogram.for_blocks(blocks, [&](std::size_t i, const float* power) {
    if (!(power[0] > 0)) return;
    Eigen::ArrayXf elsewhere = Eigen::ArrayXf::Ones(length);
    around(ridge.points[places[i]], [&](Index at) { elsewhere[at] = 0; });
    const auto era = static_cast<Index>(i * eras / places.size());
    sum.col(era) += elsewhere * log_of(power, length);
    looks.col(era) += elsewhere;
  });
  for (const Index bin : doubtful) {
    const auto seen = looks.row(bin) >= kFewestLooks;
    const float again = seen.select(sum.row(bin) / looks.row(bin), typical_[bin]).minCoeff();
    typical_[bin] = std::min(typical_[bin], seen.any() ? again : broad_[bin]);
  }
  assemble();
  return true;
}

}  // namespace freqtrack::detail
