#include "carrier/zoom.hpp"

#include "carrier/zoom_kernel.hpp"
#include "spectrogram/spectrogram.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kPoints = 2 * kStepPoints;
static_assert(kPoints == kShortestZoom);
constexpr Index kHalfBins = 25;  // From -6 to 6 bins.
constexpr Index kOnTrack = kHalfBins / 2;
constexpr Index kPeakReach = 5;
constexpr Index kLineReach = 6;
constexpr Index kBesideBins = 4;  // The outermost on each side.
static_assert(2 * kLineReach + 1 == 2 * kZoomBins);
constexpr Index kChunkSamples = Index{1} << 15;
constexpr Index kReportedSamples = Index{1} << 22;

using Transform = Eigen::Matrix<std::complex<float>, kHalfBins, kPoints + 1>;
using Points = Eigen::Matrix<std::complex<float>, kPoints + 1, 1>;

Transform transform_for(Index length) {
  Transform transform;
  const double scale = 2 / std::sqrt(kNoiseBins * static_cast<double>(length));
  for (Index j = 0; j <= kPoints; ++j) {
    const double time = static_cast<double>(j) / kPoints - 0.5;
    for (Index k = 0; k < kHalfBins; ++k) {
      transform(k, j) = std::polar(scale * square(std::cos(kPi * time)),
                                   -kPi * static_cast<double>(k - kOnTrack) * time);
    }
  }
  return transform;
}

void describe(const Transform& transform, const std::complex<float>* points, Zoom& zoom) {
  const Eigen::Matrix<std::complex<float>, kHalfBins, 1> spectrum =
      transform.lazyProduct(Eigen::Map<const Points>(points));
  const Eigen::Array<float, kHalfBins, 1> power = spectrum.array().abs2();
  zoom.on_track = spectrum[kOnTrack];
  Index top = 0;
  zoom.peak = power.segment<2 * kPeakReach + 1>(kOnTrack - kPeakReach).maxCoeff(&top);
  if (!(zoom.peak > 0)) return;
  top += kOnTrack - kPeakReach;
  const auto log_at = [&](Index k) { return std::log(power[k] + 1e-9 * zoom.peak); };
  const double between = peak_offset(log_at(top - 1), log_at(top), log_at(top + 1));
  zoom.offset = static_cast<float>((static_cast<double>(top - kOnTrack) + between) / 2);
  // Another line raises one side, and a click or a broad line both.
  zoom.beside = std::min(power.head<kBesideBins>().mean(), power.tail<kBesideBins>().mean());
  using Near = Eigen::Array<float, 2 * kLineReach + 1, 1>;
  const Near near = power.segment<2 * kLineReach + 1>(kOnTrack - kLineReach);
  zoom.mean = near.mean();
  zoom.spread = (near * (Near::LinSpaced(-kLineReach, kLineReach) / 2).square()).mean();
}

}  // namespace

std::vector<Zoom> zoom_along(const Recording& recording, const TrackCurve& curve, WindowGrid grid,
                             Team& team) {
  const Index step = grid.length / 2;
  const Index count = recording.size() / step - 1;
  // With one more at each end, for the outer edges of the first and the last.
  std::vector<Zoom> zooms(count + 2);
  for (Index i = 0; i < count + 2; ++i) {
    zooms[i].frequency = curve.frequency(grid.middle(i - 1));
    if (i == 0) continue;
    const double mean = (zooms[i - 1].frequency + zooms[i].frequency) / 2;
    zooms[i].phase = zooms[i - 1].phase + mean * grid.step();
  }
  const Transform transform = transform_for(grid.length);
  const auto add_step = FREQTRACK_KERNEL(add_zoom_step);
  const Index chunk = std::max<Index>(kChunkSamples / step, 8);
  const Index chunks = ceil_divide(count, chunk);
  const Index batch = std::max<Index>(kReportedSamples / (chunk * step), 8);
  for (Index done = 0; done < chunks; done += batch) {
    recording.report(grid.length, static_cast<double>(done) / static_cast<double>(chunks));
    team.for_each(std::min(batch, chunks - done), [&](Index job, int /*worker*/) {
      const Index first = (done + job) * chunk;
      const Index windows = std::min(chunk, count - first);
      std::vector<std::complex<float>> samples(step);
      std::vector<std::complex<float>> points((windows + 1) * kStepPoints + 1);
      for (Index i = 0; i <= windows; ++i) {
        const Zoom* edge = &zooms[first + i];
        recording.read((first + i) * step, step, samples.data());
        add_step(samples.data(), step, edge[0].phase, edge[0].frequency, edge[1].frequency,
                 &points[i * kStepPoints]);
      }
      for (Index i = 0; i < windows; ++i) {
        describe(transform, &points[i * kStepPoints], zooms[first + i + 1]);
      }
    });
  }
  zooms.pop_back();
  zooms.erase(zooms.begin());
  return zooms;
}

}  // namespace freqtrack::detail
