#include "tissue/tissue_shares.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "background/noise_floor.hpp"
#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr float kLeastNoise = 1e-10F;  // Of the usual power: what single precision can hold.
constexpr double kStrongest = 0.15;    // The share of the stretches in which tissue hides any flow.
// A share is this many times the median one, so that it covers nearly all the tissue. A higher
// quantile would be a thin vessel's.
constexpr float kMargin = 3.3F;
constexpr float kOneSpeed = 0.002F;   // Speeds that differ by less are sorted by the flow's pull.
constexpr float kNoiseMargin = 1.5F;  // What noise alone may give a stretch.
constexpr float kLeakage = 0.1F;      // Of one-sided flow, into its mirror image.
constexpr float kUnevenness = 3;      // Of a component's tissue, against its mirror image.

/// Of `value(stretch)`, over those from one share of the list to another.
template <class Value>
float quantile_among(const Scratch<Stretch>& stretches, std::array<double, 2> part, double share,
                     const Value& value) {
  const auto last = static_cast<double>(stretches.size() - 1);
  Scratch<float> values;
  values.reserve(stretches.size());
  for (Index i = std::lround(part[0] * last); i <= std::lround(part[1] * last); ++i)
    values.push_back(value(stretches[i]));
  return select_quantile(values, share);
}

template <class Value>
void sort_by(Scratch<Stretch>& stretches, const Value& value) {
  Scratch<std::pair<float, std::size_t>> order;
  order.reserve(stretches.size());
  for (const Stretch& one : stretches) order.emplace_back(value(one), order.size());
  std::sort(order.begin(), order.end());
  Scratch<Stretch> sorted;
  sorted.reserve(order.size());
  for (const auto& entry : order) sorted.push_back(stretches[entry.second]);
  stretches.swap(sorted);
}

/// Components that a filter has emptied come last. Returns how many are left.
Index mark_removed(const Scratch<Stretch>& stretches, Tissue& tissue) {
  TissueShape& shape = tissue.shape;
  const auto usual = [&](Index k) {
    return quantile_among(stretches, {0, 1}, 0.5, [k](const Stretch& one) { return one.power[k]; });
  };
  shape.removed = {};
  if (!tissue.filtered) return shape.count;
  const float least = usual(std::max<Index>(shape.count / 2 - 1, 0)) / 10;
  Index live = shape.count;
  while (live > 1 && usual(live - 1) < least) shape.removed[--live] = true;
  return live;
}

/// The weakest components hold noise, and a skirt in proportion to the tissue. The noise is a floor
/// by depth under them, and the skirt is how they rise from strong tissue to the strongest.
void find_noise(Scratch<Stretch>& stretches, Index live, Tissue& tissue) {
  TissueShape& shape = tissue.shape;
  const Index gates = tissue.layout.cells.gates;
  const Index end = shape.pulses > shape.count ? shape.count + 1 : live;
  const Index begin =
      shape.pulses > shape.count ? shape.count : live - std::max<Index>(live / 4, 1);
  const auto weakest = [&](const Stretch& one) {
    return std::accumulate(&one.power[begin], &one.power[0] + end, kLeastNoise) /
           static_cast<float>(end - begin);
  };
  float* noise = shape.noise.row(0);
  const auto strength = [&](const Stretch& one) { return one.power[0] / noise[one.gate]; };
  const auto level = [&](const Stretch& one) { return weakest(one) / noise[one.gate]; };
  float skirt = 0;
  std::fill_n(noise, shape.noise.stride(), 1.0F);
  for (int round = 0; round < 2; ++round) {
    Scratch<NoiseReading> readings;
    readings.reserve(stretches.size());
    for (const Stretch& one : stretches)
      readings.push_back(
          {static_cast<double>(one.gate), weakest(one) / (1 + skirt * strength(one))});
    fill_noise_floor(readings, gates, noise);
    if (tissue.filtered || round > 0) break;
    sort_by(stretches, strength);
    const std::array<double, 2> strong{0.5, 0.7};
    const std::array<double, 2> strongest{0.85, 1};
    const float low = quantile_among(stretches, strong, 0.5, level);
    const float from = quantile_among(stretches, strong, 0.5, strength);
    const float slope = (quantile_among(stretches, strongest, 0.5, level) - low) /
                        (quantile_among(stretches, strongest, 0.5, strength) - from + 1e-9F);
    skirt = std::max(slope, 0.0F) / std::max(low - slope * from, low / 10);
  }
}

/// From the stretches that are surely background: in raw input the strongest, and after a filter
/// the quieter half.
void cover_background(Scratch<Stretch>& stretches, Tissue& tissue) {
  TissueShape& shape = tissue.shape;
  sort_by(stretches,
          [&](const Stretch& one) { return tissue.filtered ? one.remainder : -one.power[0]; });
  stretches.resize(1 + std::lround(static_cast<double>(stretches.size() - 1) *
                                   (tissue.filtered ? 0.5 : kStrongest)));
  const auto speed = [](const Stretch& one) { return std::abs(one.frequency); };
  sort_by(stretches, speed);
  constexpr Index kSpeeds = TissueShape::kSpeeds;
  for (Index s = 0; s < kSpeeds; ++s) {
    std::array<double, 2> part{static_cast<double>(s) / kSpeeds,
                               static_cast<double>(s + 1) / kSpeeds};
    if (speed(stretches.back()) - speed(stretches.front()) < kOneSpeed) part = {0, 1};
    shape.speeds[s] = quantile_among(stretches, part, 0.5, speed) + 1e-6F * static_cast<float>(s);
    shape.shares[0][s] = 1;
    for (Index k = 1; k <= shape.count; ++k) {
      shape.shares[k][s] =
          kMargin * quantile_among(stretches, part, 0.5, [&](const Stretch& one) {
            return std::max(one.power[k] - kNoiseMargin, 0.0F) / std::max(one.power[0], 1.0F);
          });
    }
  }
}

}  // namespace

void start_from_cosines(TissueShape& shape) {
  const auto pulses = static_cast<double>(shape.pulses);
  for (Index k = 0; k < shape.count; ++k) {
    const double scale = std::sqrt((k == 0 ? 1 : 2) / pulses);
    for (Index n = 0; n < shape.pulses; ++n) {
      shape.basis[k * shape.pulses + n] = static_cast<float>(
          scale * std::cos(kPi * static_cast<double>(k) * (static_cast<double>(n) + 0.5) / pulses));
    }
  }
}

float usual_remainder(const Scratch<Stretch>& stretches) {
  Scratch<float> values;
  values.reserve(stretches.size());
  for (const Stretch& one : stretches) {
    if (one.presence > 0) values.push_back(one.remainder);
  }
  return kLeastNoise + (values.empty() ? 0 : select_quantile(values, 0.5));
}

void follow_pulls(const Scratch<std::complex<float>>& pulls, TissueShape& shape) {
  const Index pulses = shape.pulses;
  Scratch<Complex> basis(shape.basis.size());
  for (std::size_t first = 0; first < pulls.size(); first += basis.size()) {
    for (std::size_t i = 0; i < basis.size(); ++i) basis[i] += pulls[first + i];
  }
  // A trace of the old basis stands in where the samples have no power at all.
  const double trace = 1e-12 * std::sqrt(energy_of(basis.data(), shape.count * pulses)) + 1e-100;
  for (Index k = 0; k < shape.count; ++k) {
    Complex* own = &basis[k * pulses];
    for (Index n = 0; n < pulses; ++n) own[n] += trace * Complex(shape.component(k)[n]);
    // The second sweep removes what rounding left of the stronger components.
    for (Index j = 0; j < 2 * k; ++j) {
      const Complex* other = &basis[j % k * pulses];
      const Complex shared = inner_product(other, own, pulses);
      for (Index n = 0; n < pulses; ++n) own[n] -= times(shared, other[n]);
    }
    const double scale = 1 / std::sqrt(energy_of(own, pulses) + 1e-300);
    for (Index n = 0; n < pulses; ++n) own[n] *= scale;
  }
  std::copy(basis.begin(), basis.end(), shape.basis.begin());
}

void find_shares(Scratch<Stretch>& stretches, Tissue& tissue) {
  // Stretches with holes are used only if there are no others.
  const float fullest =
      quantile_among(stretches, {0, 1}, 1, [](const Stretch& one) { return one.presence; });
  const auto has_holes = [&](const Stretch& one) { return one.presence < 0.8F * fullest; };
  stretches.erase(std::remove_if(stretches.begin(), stretches.end(), has_holes), stretches.end());
  find_noise(stretches, mark_removed(stretches, tissue), tissue);
  // Tissue's spectrum is even about its own frequency, and flow's is not.
  const float unevenness = tissue.filtered ? 1 : kUnevenness;
  for (Stretch& one : stretches) {
    const float inverse = 1 / tissue.shape.noise.row(0)[one.gate];
    one.remainder *= inverse;
    for (Index k = 0; k <= tissue.shape.count; ++k)
      one.power[k] = std::min(
          one.power[k] * inverse,
          1 + unevenness *
                  std::max((one.mirrored[k] - kLeakage * one.power[k]) * inverse - 1, 0.0F));
  }
  cover_background(stretches, tissue);
}

}  // namespace freqtrack::detail
