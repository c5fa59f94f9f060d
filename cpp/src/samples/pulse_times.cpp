#include "samples/pulse_times.hpp"

#include <limits>
#include <numeric>

#include "model/parts.hpp"

namespace freqtrack::detail {
namespace {

template <class T>
void spread_line(const GateRun& run, const std::int64_t* times, Index unit, Index slots,
                 bool uneven, std::complex<T>* out) {
  std::vector<std::complex<T>> pulses(run.pulses);
  for (Index t = 0; t < run.gates; ++t, out += slots) {
    copy_gate(run, t, pulses.data());
    const bool constant = std::equal(pulses.begin() + 1, pulses.end(), pulses.begin());
    if (constant && (pulses[0] == T{0} || is_fill_value(run, t))) continue;
    for (Index n = 0; n < run.pulses; ++n) {
      std::complex<T> value = pulses[n];
      // Zero marks an absent pulse, so one that was measured as zero becomes the least number.
      if (uneven && value == T{0}) value = std::numeric_limits<T>::min();
      if (uneven && !std::isfinite(value.real() + value.imag())) value = 0;
      out[(times[n] - times[0]) / unit] = value;
    }
  }
}

}  // namespace

Index time_unit(const IqView& iq, Index line) {
  const std::int64_t* times = times_of(iq, line);
  std::int64_t unit = 0;
  for (Index n = 1; n < iq.pulses; ++n) unit = std::gcd(unit, times[n] - times[0]);
  return unit;
}

Index time_unit(const IqView& iq) {
  Index unit = 0;
  for (Index line = 0; line < line_count(iq); ++line) unit = std::gcd(unit, time_unit(iq, line));
  return std::max<Index>(unit, 1);
}

EvenSamples::EvenSamples(const IqView& iq, Index unit, const std::function<bool(Index)>& wanted)
    : valid_(gate_count(iq)) {
  Index slots = iq.pulses;
  for (Index line = 0; line < line_count(iq); ++line) {
    const std::int64_t* times = times_of(iq, line);
    if (wanted(line)) slots = std::max<Index>(slots, (times[iq.pulses - 1] - times[0]) / unit + 1);
  }
  const auto fill = [&](auto& samples) {
    samples.resize(gate_count(iq) * slots);
    for (Index line = 0; line < line_count(iq); ++line) {
      if (!wanted(line)) continue;
      const GateRun run = line_of(iq, line);
      spread_line(run, times_of(iq, line), unit, slots, slots > iq.pulses,
                  samples.data() + line * iq.gates * slots);
      for (Index t = 0; t < iq.gates; ++t) valid_[line * iq.gates + t] = run.wanted(t);
    }
    view_ = freqtrack::view(samples.data(), iq.lines, iq.gates, slots);
  };
  iq.type == SampleType::complex128 ? fill(doubles_) : fill(singles_);
  view_.frames = iq.frames;
  view_.valid = valid_.data();
  view_.present_pulses = slots > iq.pulses ? iq.pulses : 0;
}

Model in_time_unit(Model model, double factor) {
  const auto scale_prior = [&](Prior& prior) {
    variance_of(prior) *= square(factor);
    if (auto* smooth = std::get_if<Smooth>(&prior))
      smooth->jitter = std::min(smooth->jitter * square(factor), 1.0);
  };
  const auto scale = [&](double& value, double most) {
    value = std::clamp(value * factor, -most, most);
  };
  scale_prior(model.prior);
  if (model.across) scale_prior(*model.across);
  if (auto* spread = std::get_if<Spread>(&model.echo)) scale(spread->width, 1);
  if (auto& background = background_of(model.echo)) {
    for (double* value :
         {&background->clutter_frequency, &background->clutter_motion, &background->clutter_width})
      scale(*value, 0.25);
  }
  for (std::size_t i = 0; model.regimes && i < 2; ++i) {
    scale((*model.regimes)[i].width, 1);
    scale_prior((*model.regimes)[i].prior);
  }
  return model;
}

}  // namespace freqtrack::detail
