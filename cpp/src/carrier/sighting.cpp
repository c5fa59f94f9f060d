#include "carrier/sighting.hpp"

#include "chain/two_state.hpp"
#include "spectrogram/spectrogram.hpp"
#include "support/sampling.hpp"

namespace freqtrack::detail {
namespace {

// A Hann window's peak has this variance, in bins squared, over its height.
constexpr double kPeakVariance = 0.235;
constexpr double kHannSpread = 1.0 / 3;  // The variance of a tone's spectrum, in bins squared.
constexpr double kLooksAtPeak = 3.5;     // The independent bins among which a zoom's peak is found.
constexpr double kTrustedHeight = 5;     // A lower peak is as often the noise's.
constexpr float kChanceOfFade = 0.02F;   // From one window to the next.
constexpr double kSurestScore = 20;
constexpr double kFinestVariance = 1e-11;  // What samples in single precision can tell.
constexpr double kBroadBins = 1.1;         // A wider line overflows a zoom.
constexpr float kOwnSideLobes = 2e-5F;     // Of its peak, beside a tone.
constexpr Index kNeighbours = 4;
constexpr double kCyclesByBin = 0.5;  // A step.

/// What the other lines that come and go leak into this place. Fixed ones are in the floor.
double leaked_by_others(const SpectralLine& line, const FoundLines& all, double sample,
                        double frequency, Index length) {
  double leaked = 0;
  for (const auto* lines : {&all.chosen, &all.rest}) {
    for (const SpectralLine& other : *lines) {
      if (&other == &line) continue;
      const RidgePoint* point = point_in(other.ridge, static_cast<Index>(sample) / other.length);
      if (point == nullptr || other.is_fixed()) continue;
      const auto size = static_cast<double>(length);
      leaked += point->power * size / static_cast<double>(other.length) *
                leakage(size * short_step(other.frequency_of(*point) - frequency));
    }
  }
  return leaked;
}

}  // namespace

WindowReadings ridge_readings(const SpectralLine& line) {
  const std::vector<RidgePoint>& points = line.ridge.points;
  WindowReadings result{{line.length}, 2 * points.front().block};
  result.readings.first_frequency = kCyclesByBin * points.front().bin;
  result.readings.steps.resize(2 * points.back().block - result.first + 1);
  for (const RidgePoint& point : points) {
    result.readings.steps[2 * point.block - result.first] = {
        kCyclesByBin * point.bin, square(kCyclesByBin) * (1 / point.height + 1e-3), 1};
  }
  return result;
}

Sighting::Sighting(std::vector<Zoom> zooms, WindowGrid grid, const SpectralLine& line,
                   const FoundLines& all)
    : zooms_(std::move(zooms)), grid_(grid), noise_(size()), presence_(size()) {
  for (Index t = 0; t < size(); ++t) {
    const auto noise_at = [&](double bins) {
      const double frequency = zooms_[t].frequency + bins / static_cast<double>(grid.length);
      return line.floor_at(frequency) +
             leaked_by_others(line, all, grid.middle(t), frequency, grid.length);
    };
    const double noise = std::max(noise_at(0), noise_at(zooms_[t].offset));
    noise_[t] = static_cast<float>(noise);
    const double score = line_score(zooms_[t].peak / noise_[t]) - std::log(kLooksAtPeak);
    presence_[t] = static_cast<float>(std::exp(std::min(score, kSurestScore)));
  }
  std::vector<float> scratch(size());
  smooth_odds(presence_.data(), scratch.data(), size(), kChanceOfFade);
  for (Index t = 0; t < size(); ++t) {
    presence_[t] = static_cast<float>(probability_of_odds(presence_[t]));
    if (presence_[t] > 0.5 && zooms_[t].peak > 0) present_.push_back(t);
  }
}

template <class Value>
double Sighting::mean_near(Index window, const Value& value) const {
  const Index first = std::max<Index>(window - kNeighbours, 0);
  const Index end = std::min(window + kNeighbours + 1, size());
  double sum = 0;
  for (Index t = first; t < end; ++t) sum += value(zooms_[t]);
  return sum / static_cast<double>(end - first);
}

double Sighting::local_noise(Index window) const {
  return std::max(noise_[window], zooms_[window].beside - kOwnSideLobes * zooms_[window].peak);
}

bool Sighting::is_broad() const {
  return !is_empty() && median(&Sighting::width) * static_cast<double>(grid_.length) > kBroadBins;
}

WindowReadings Sighting::blank_readings() const {
  WindowReadings result{grid_, present_.front()};
  result.readings.first_frequency = zooms_[result.first].frequency * grid_.step();
  result.readings.steps.resize(present_.back() - result.first + 1);
  return result;
}

WindowReadings Sighting::frequencies() const {
  WindowReadings result = blank_readings();
  for (const Index t : present_) {
    const Zoom& zoom = zooms_[t];
    const double height = zoom.peak / local_noise(t);
    const double bins = zoom.peak > kTrustedHeight * noise_[t] ? kPeakVariance / height : 2;
    // The peak of a fading line is truest when it is strongest.
    const double scatter = mean_near(t, [](const Zoom& near) { return near.peak; }) / zoom.peak;
    result.readings.steps[t - result.first] = {
        zoom.frequency * grid_.step() + kCyclesByBin * zoom.offset,
        square(kCyclesByBin) * bins + kFinestVariance, std::min(scatter, 100.0)};
  }
  return result;
}

double Sighting::fading_variance() const {
  std::vector<double> changes;
  std::vector<double> noises;
  for (const Index t : present_) {
    const Index later = t + kNeighbours;
    if (!std::binary_search(present_.begin(), present_.end(), later)) continue;
    changes.push_back(square(std::log(zooms_[later].peak / zooms_[t].peak) / 2));
    noises.push_back((noise_[t] / zooms_[t].peak + noise_[later] / zooms_[later].peak) / 2);
  }
  if (changes.empty()) return 0;
  // Medians, so that a key's edges do not count. That of a squared normal is 0.455.
  const double chance = 1 + 6 / std::sqrt(static_cast<double>(changes.size()));
  const double excess = quantile(changes, 0.5) / 0.455 - chance * quantile(noises, 0.5);
  return std::max(excess, 0.0) / square(2 * kPi * kNeighbours * grid_.step());
}

WindowReadings Sighting::phases() const {
  WindowReadings result = blank_readings();
  result.readings.of_phase = true;
  const auto on_track = [&](Index t) {
    return zooms_[std::clamp<Index>(t, 0, size() - 1)].on_track;
  };
  const auto cycles_of = [](std::complex<float> phasor) { return std::arg(phasor) / (2 * kPi); };
  double unwrapped = 0;
  Index last = -2;
  for (const Index t : present_) {
    // The neighbours lend a weak window their count of turns.
    unwrapped +=
        short_step(cycles_of(on_track(t - 1) + 2.0F * on_track(t) + on_track(t + 1)) - unwrapped);
    const double own = unwrapped + short_step(cycles_of(on_track(t)) - unwrapped);
    // Windows at half their length sum to one, so each step counts as that many samples.
    const double height = std::max(std::norm(on_track(t)) / local_noise(t) - 0.5, 0.1);
    const double variance = 1 / (square(2 * kPi) * kNoiseBins * height) + kFinestVariance;
    result.readings.steps[t - result.first] = {zooms_[t].phase + own, variance, 0, t == last + 1};
    last = t;
  }
  return result;
}

double Sighting::power(Index window) const {
  const double excess = std::max<double>(zooms_[window].mean - noise_[window], 0);
  return excess * kZoomBins / static_cast<double>(grid_.length);
}

double Sighting::width(Index window) const {
  const double excess = mean_near(window, [](const Zoom& z) { return z.mean; }) - noise_[window];
  const double spread = mean_near(window, [](const Zoom& z) { return z.spread; }) -
                        noise_[window] * square(kZoomBins) / 12;
  const double variance = spread / std::max<double>(excess, noise_[window]) - kHannSpread;
  return std::sqrt(std::max(variance, 0.0)) / static_cast<double>(grid_.length);
}

double Sighting::median(double (Sighting::*value)(Index) const) const {
  return quantile_of(present_, 0.5, [&](Index t) { return (this->*value)(t); });
}

}  // namespace freqtrack::detail
