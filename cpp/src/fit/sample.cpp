#include "fit/sample.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "background/gate_cleaner.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kLongestSegment = 256;
constexpr Index kGatesAhead = 8;
constexpr double kSpike = 1e3;  // Times the 90th percentile of the power.

/// Appends a run, less its invalid ends.
void append(const GateRun& run, const GateCleaner& cleaner, Sample& sample) {
  const auto first = static_cast<Index>(sample.power.size());
  // Gates that the laws' precision cannot hold are invalid there too.
  const double least = with_precision(run.type, [](auto zero) {
    return static_cast<double>(std::numeric_limits<decltype(zero)>::min());
  });
  Index valid = 0;
  Index end = first;
  sample.samples.resize((first + run.gates) * run.pulses);
  for (Index t = 0; t < run.gates; ++t) {
    // Across the lines, gates lie too far apart for the processor to foresee.
    __builtin_prefetch(run.first + (t + kGatesAhead) * run.gate_stride);
    if (valid == 0 && !run.wanted(t)) continue;
    const auto gate = static_cast<Index>(sample.power.size());
    Eigen::Map<Eigen::VectorXcd> pulses(&sample.samples[gate * run.pulses], run.pulses);
    const double raw_energy = cleaner.receiver().read(run, t, pulses.data()).energy;
    if (run.clutter != nullptr) {
      sample.raw.resize(gate * run.pulses);
      sample.raw.insert(sample.raw.end(), pulses.begin(), pulses.end());
      sample.clutter.resize(gate);
      sample.clutter.push_back(run.clutter[t * run.mask_stride]);
    }
    const double energy = cleaner.is_idle() ? raw_energy : cleaner.clean(run, t, pulses.data());
    const bool usable = energy > 1e-28 * raw_energy && energy > std::max(least * least, 1e-290);
    if (!usable) pulses.setZero();
    if (!usable && valid == 0) continue;
    sample.power.push_back(usable ? energy / static_cast<double>(sample.dimension) : 0);
    valid += static_cast<Index>(usable);
    if (usable) end = gate + 1;
  }
  sample.power.resize(end);
  sample.samples.resize(end * run.pulses);
  if (valid > 0) sample.segments.push_back({first, end - first, valid});
}

}  // namespace

Index Sample::valid_gates() const {
  Index count = 0;
  for (const Segment& segment : segments) count += segment.valid_gates;
  return count;
}

Index Sample::longest() const {
  Index gates = 0;
  for (const Segment& segment : segments) gates = std::max(gates, segment.gates);
  return gates;
}

Sample Sample::where(const std::vector<std::uint8_t>& labels, std::uint8_t label) const {
  Sample part = *this;
  part.segments.clear();
  for (const Segment& segment : segments) {
    for (Index gate = segment.first, end = gate + segment.gates; gate < end; ++gate) {
      Segment piece{gate, 0, 0};
      for (; gate < end && labels[gate] == label; ++gate, ++piece.gates) {
        piece.valid_gates += Index{power[gate] > 0};
      }
      if (piece.valid_gates > 0) part.segments.push_back(piece);
      if (gate < end) part.power[gate] = 0;
    }
  }
  return part;
}

Sample Sample::every_second() const {
  Sample half{pulses, present_pulses, dimension, 2 * step, complete};
  half.samples.reserve(samples.size() / 2 + segments.size() * pulses);
  const auto copy_pulses = [&](const auto& from, Index gate, auto& to) {
    to.insert(to.end(), from.begin() + gate * pulses, from.begin() + (gate + 1) * pulses);
  };
  for (const Segment& segment : segments) {
    Segment own{static_cast<Index>(half.power.size()), 0, 0};
    for (Index gate = segment.first; gate < segment.first + segment.gates; gate += 2, ++own.gates) {
      own.valid_gates += Index{power[gate] > 0};
      half.power.push_back(power[gate]);
      copy_pulses(samples, gate, half.samples);
      if (raw.empty()) continue;
      copy_pulses(raw, gate, half.raw);
      half.clutter.push_back(clutter[gate]);
    }
    half.segments.push_back(own);
  }
  return half;
}

double Sample::mean_power() const {
  return std::accumulate(power.begin(), power.end(), 0.0) / static_cast<double>(valid_gates());
}

double Sample::power_quantile(double share) const {
  std::vector<double> values = power;
  values.erase(std::remove(values.begin(), values.end(), 0.0), values.end());
  return quantile(std::move(values), share);
}

void Sample::drop_spikes() {
  if (segments.empty()) return;
  const double ceiling = kSpike * power_quantile(0.9);
  for (Segment& segment : segments) {
    for (Index gate = segment.first; gate < segment.first + segment.gates; ++gate) {
      if (power[gate] <= ceiling) continue;
      power[gate] = 0;
      std::fill_n(&samples[gate * pulses], pulses, 0.0);
      --segment.valid_gates;
    }
  }
}

Index Sample::segments_for(Index budget) const {
  std::size_t count = 0;
  while (count < segments.size() && budget > 0) budget -= segments[count++].valid_gates;
  return static_cast<Index>(count);
}

void Sample::truncate(Index budget) {
  const auto kept = static_cast<std::size_t>(segments_for(budget));
  if (kept == segments.size()) return;
  power.resize(segments[kept].first);
  segments.resize(kept);
}

Sample draw_sample(const Source& source, Axis axis, Index step, Index budget) {
  const IqView& iq = source.iq;
  Sample sample;
  sample.pulses = iq.pulses;
  sample.present_pulses = iq.present_pulses;
  sample.dimension = (iq.present_pulses > 0 ? iq.present_pulses : iq.pulses) - source.degree - 1;
  sample.step = step;
  if (gate_count(iq) == 0) return sample;
  const Index length = axis == Axis::gates ? iq.gates : iq.lines;
  const Index runs = gate_count(iq) / length;
  const Index kept = ceil_divide(length, step);
  const Index pieces = runs * kept <= budget ? 1 : ceil_divide(kept, kLongestSegment);
  const Index candidates = runs * pieces;
  const Index stride = golden_stride(candidates);
  const GateCleaner cleaner(source.echo, iq.pulses, source.degree);
  sample.samples.reserve((std::min(budget, runs * kept) + kLongestSegment) * iq.pulses);

  Index tried = 0;
  for (Index valid = 0; tried < candidates && valid < budget; ++tried) {
    const Index candidate = (candidates / 2 + tried * stride) % candidates;
    const Index index = candidate % runs;
    const Index piece = candidate / runs;
    GateRun run = axis == Axis::gates ? line_of(iq, index) : range_of(iq, index);
    if (source.clutter != nullptr) {
      run.clutter = source.clutter + (axis == Axis::gates ? index * iq.gates
                                                          : index / iq.gates * iq.lines * iq.gates +
                                                                index % iq.gates);
    }
    const Index begin = piece * ceil_divide(kept, pieces) * step + index % step;
    const Index end = std::min((piece + 1) * ceil_divide(kept, pieces) * step, length);
    if (begin >= end) continue;
    const std::size_t before = sample.segments.size();
    append(run.slice(begin, ceil_divide(end - begin, step), step), cleaner, sample);
    if (sample.segments.size() > before) valid += sample.segments.back().valid_gates;
  }
  sample.complete = tried == candidates;
  return sample;
}

}  // namespace freqtrack::detail
