#include "echo/moment_meter.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/cycles.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kWidths = 12;
constexpr double kWidest = 0.3;    // A wider spectrum is white.
constexpr Index kMostPulses = 64;  // A law's tables grow with the square of its pulses.
constexpr double kPooledSamples = 48;
constexpr Index kLongestReach = 64;
constexpr Index kWindow = 1024;
constexpr double kLeastPassed = 0.05;  // Of an echo that clutter hides, no more is made up.

}  // namespace

template <class T>
MomentMeter<T>::MomentMeter(const Echo& echo, Index pulses, int clutter)
    : echo_(as_spread(echo)),
      cleaner_(echo, pulses, clutter),
      pulses_(std::min(pulses, kMostPulses)),
      reach_(std::min<Index>(
          std::lround(echo_.oversampling * kPooledSamples / static_cast<double>(pulses_)),
          kLongestReach)),
      narrowest_(0.02 / static_cast<double>(coherent_pulses(echo, pulses_))),
      ratio_(std::pow(kWidest / narrowest_, 1.0 / (kWidths - 1))) {
  Spread law = echo_;
  law.tone = false;
  // Each gate's own power sets a cisoid's SNR here, as it does a spread echo's.
  if (std::holds_alternative<Cisoid>(echo) || echo_.tone) law.snr = std::max(law.snr, 1e3);
  for (Index i = 0; i < kWidths; ++i) {
    law.width = narrowest_ * std::pow(ratio_, i);
    laws_.push_back(make_echo_law<T>(law, {pulses_, clutter, circle_grid(2)}));
  }
}

template <class T>
typename MomentMeter<T>::Workspace MomentMeter<T>::make_workspace() const {
  return {laws_[0]->make_statistics(kWindow),
          Buffer<LocalClutter>(kWindow),
          Buffer<float>(clutter_scratch_size(kWindow, kMaxPulses)),
          Buffer<double>(kWindow),
          Buffer<T>(kWidths * kWindow),
          Buffer<T>(kWindow)};
}

template <class T>
void MomentMeter<T>::weigh_widths(GateRun window, const double* frequency, Workspace& work) const {
  window.pulses = pulses_;
  for (Index t = 0; t < padded(window.gates); ++t) {
    work.frequency[t] = t < window.gates && !std::isnan(frequency[t]) ? frequency[t] : 0;
  }
  for (Index i = 0; i < kWidths; ++i) {
    laws_[i]->measure(window, work.statistics);
    laws_[i]->evaluate(work.statistics, work.frequency.data(), &work.costs[i * kWindow],
                       work.unused.data(), work.unused.data());
  }
}

template <class T>
double MomentMeter<T>::likeliest_width(Index gate, Index gates, const Workspace& work) const {
  std::array<double, kWidths> cost{};
  for (Index i = 0; i < kWidths; ++i) {
    for (Index t = std::max<Index>(gate - reach_, 0); t < std::min(gate + reach_ + 1, gates); ++t) {
      cost[i] += static_cast<double>(reach_ + 1 - std::abs(t - gate)) * work.costs[i * kWindow + t];
    }
  }
  const Index best = std::min_element(cost.begin(), cost.end()) - cost.begin();
  auto place = static_cast<double>(best);
  if (best > 0 && best + 1 < kWidths) {
    const double bend = cost[best - 1] - 2 * cost[best] + cost[best + 1];
    if (bend > 0) place += (cost[best - 1] - cost[best + 1]) / (2 * bend);
  }
  return narrowest_ * std::pow(ratio_, place);
}

template <class T>
void MomentMeter<T>::measure(const GateRun& line, const TrackBuffers& out, Workspace& work) const {
  GatePulses pulses;
  for (Index own = 0; own < line.gates; own += kWindow - 2 * kLongestReach) {
    checkpoint();
    const Index begin = std::max<Index>(own - kLongestReach, 0);
    const GateRun window =
        cleaner_.with_clutter(line.slice(begin, std::min(kWindow, line.gates - begin)),
                              work.clutter.data(), work.clutter_scratch.data());
    weigh_widths(window, out.frequency + begin, work);
    for (Index t = own; t < std::min(own + kWindow - 2 * kLongestReach, line.gates); ++t) {
      out.power[t] = out.snr[t] = out.width[t] = kNaN;
      if (std::isnan(out.frequency[t])) continue;
      out.width[t] = likeliest_width(t - begin, window.gates, work);
      const auto passed = cleaner_.passed(window, t - begin, out.frequency[t], out.width[t]);
      const double left =
          cleaner_.clean(window, t - begin, pulses.data()) /
          static_cast<double>(line.present_pulses > 0 ? line.present_pulses : line.pulses);
      // Where the model knows of no noise floor, every gate has its one SNR.
      const double noise = echo_.noise_power > 0 ? echo_.noise_power : left / (1 + echo_.snr);
      const double power =
          std::max(left - noise * passed.noise, 0.0) / std::max(passed.echo, kLeastPassed);
      out.snr[t] = power > 0 ? power / noise : 0;
      out.power[t] = power / square(cleaner_.receiver().inverse_gain(line.depth_of(t)));
    }
  }
}

template class MomentMeter<float>;
template class MomentMeter<double>;

}  // namespace freqtrack::detail
