#include "fit/sample.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "echo/clutter.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kLongestSegment = 256;
constexpr double kSpike = 1e3;  // Times the 90th percentile of the power.

Index ceil_divide(Index count, Index size) { return (count + size - 1) / size; }

/// Stepping by it visits every index once, and any first few lie far apart.
Index golden_stride(Index count) {
  Index stride = std::max(1L, std::lround(0.381966 * static_cast<double>(count)));
  while (std::gcd(stride, count) != 1) ++stride;
  return stride;
}

/// Appends a run, less its invalid ends.
void append(const GateRun& run, const std::vector<double>& basis, Sample& sample) {
  const auto first = static_cast<Index>(sample.power.size());
  // Gates that the laws' precision cannot hold are invalid there too.
  const double least = with_precision(run.type, [](auto zero) {
    return static_cast<double>(std::numeric_limits<decltype(zero)>::min());
  });
  Index valid = 0;
  Index end = first;
  for (Index t = 0; t < run.gates; ++t) {
    if (valid == 0 && !run.wanted(t)) continue;
    const auto gate = static_cast<Index>(sample.power.size());
    sample.samples.resize((gate + 1) * run.pulses);
    Eigen::Map<Eigen::VectorXcd> pulses(&sample.samples[gate * run.pulses], run.pulses);
    read_gate(run, t, pulses.data());
    const double raw_energy = pulses.squaredNorm();
    for (std::size_t i = 0; i < basis.size(); i += run.pulses) {
      const Eigen::Map<const Eigen::VectorXd> polynomial(&basis[i], run.pulses);
      pulses -= polynomial.dot(pulses) * polynomial;
    }
    const double energy = pulses.squaredNorm();
    const bool usable = std::isfinite(raw_energy) && energy > 1e-28 * raw_energy &&
                        energy > std::max(least * least, 1e-290) && energy < 1e290;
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

double quantile(std::vector<double> values, double share) {
  const auto rank = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), rank, values.end());
  return *rank;
}

Index Sample::valid_gates() const {
  Index count = 0;
  for (const Segment& segment : segments) count += segment.valid_gates;
  return count;
}

double Sample::mean_power() const {
  return std::accumulate(power.begin(), power.end(), 0.0) / static_cast<double>(valid_gates());
}

double Sample::power_quantile(double share) const {
  std::vector<double> values;
  std::copy_if(power.begin(), power.end(), std::back_inserter(values),
               [](double value) { return value > 0; });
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

void Sample::truncate(Index budget) {
  std::size_t kept = 0;
  while (kept < segments.size() && budget > 0) budget -= segments[kept++].valid_gates;
  if (kept == segments.size()) return;
  power.resize(segments[kept].first);
  segments.resize(kept);
}

Sample draw_sample(const IqView& iq, Axis axis, int clutter, Index step, Index budget) {
  Sample sample;
  sample.pulses = iq.pulses;
  sample.dimension = iq.pulses - clutter - 1;
  sample.step = step;
  if (gate_count(iq) == 0) return sample;
  const Index length = axis == Axis::gates ? iq.gates : iq.lines;
  const Index runs = gate_count(iq) / length;
  const Index kept = ceil_divide(length, step);
  const Index pieces = runs * kept <= budget ? 1 : ceil_divide(kept, kLongestSegment);
  const Index candidates = runs * pieces;
  const Index stride = golden_stride(candidates);
  const std::vector<double> basis = clutter_basis(iq.pulses, clutter);
  sample.samples.reserve((std::min(budget, runs * kept) + kLongestSegment) * iq.pulses);

  Index valid = 0;
  Index candidate = candidates / 2;
  for (Index tried = 0; tried < candidates;
       ++tried, candidate = (candidate + stride) % candidates) {
    if (valid >= budget) {
      sample.complete = false;
      break;
    }
    const Index index = candidate % runs;
    const Index piece = candidate / runs;
    const GateRun run = axis == Axis::gates ? line_of(iq, index) : range_of(iq, index);
    const Index begin = piece * ceil_divide(kept, pieces) * step + index % step;
    const Index end = std::min((piece + 1) * ceil_divide(kept, pieces) * step, length);
    if (begin >= end) continue;
    const std::size_t before = sample.segments.size();
    append(run.slice(begin, ceil_divide(end - begin, step), step), basis, sample);
    if (sample.segments.size() > before) valid += sample.segments.back().valid_gates;
  }
  return sample;
}

}  // namespace freqtrack::detail
