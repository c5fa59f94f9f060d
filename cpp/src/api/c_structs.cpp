#include "api/c_structs.hpp"

#include <algorithm>

#include "api/checks.hpp"

namespace freqtrack::detail {
namespace {

Prior to_prior(std::int64_t kind, double variance, double tail, double jitter) {
  require(prior_kind(kind) != PriorKind::automatic,
          "the model's prior is FREQTRACK_AUTO; fit the model first, or name a prior");
  return kind == FREQTRACK_WALK ? Prior{Walk{variance, tail}} : Prior{Smooth{variance, jitter}};
}

static_assert(FREQTRACK_MAX_COLOUR_ORDER == kMaxColourOrder);
static_assert(FREQTRACK_MAX_GAIN_KNOTS == kMaxGainKnots);

std::optional<Background> to_background(const freqtrack_background& c) {
  require(c.wall_filter_rank >= 0 && c.wall_filter_rank <= kMaxClutterDegree + 1 &&
              c.colour_order >= 0 && c.colour_order <= kMaxColourOrder && c.gain_knots >= 0 &&
              c.gain_knots <= kMaxGainKnots,
          "a count in the model's background is out of range; take the background from a fit");
  if (c.offset[0] == 0 && c.offset[1] == 0 && c.clutter_power == 0 &&
      c.wall_filter_rank + c.colour_order + c.gain_knots == 0) {
    return std::nullopt;
  }
  Background background{{c.offset[0], c.offset[1]},
                        static_cast<int>(c.wall_filter_rank - 1),
                        c.clutter_power,
                        c.clutter_frequency,
                        c.clutter_motion,
                        c.clutter_width,
                        c.clutter_skirt,
                        {},
                        {c.noise_gain, c.noise_gain + c.gain_knots},
                        c.last_gate};
  for (std::int64_t i = 0; i < c.colour_order; ++i) {
    background.noise_colour.emplace_back(c.noise_colour[2 * i], c.noise_colour[2 * i + 1]);
  }
  return background;
}

freqtrack_background from_background(const Background& b) {
  freqtrack_background c{{b.offset.real(), b.offset.imag()},
                         b.wall_filter + 1,
                         b.clutter_power,
                         b.clutter_frequency,
                         b.clutter_motion,
                         b.clutter_width,
                         b.clutter_skirt};
  for (const auto reflection : b.noise_colour) {
    c.noise_colour[2 * c.colour_order] = reflection.real();
    c.noise_colour[2 * c.colour_order++ + 1] = reflection.imag();
  }
  for (const double gain : b.noise_gain) c.noise_gain[c.gain_knots++] = gain;
  c.last_gate = b.last_gate;
  return c;
}

/// A number is a double there, and a flag a 64-bit integer.
template <class Law>
void read_parameters(const freqtrack_model& c, Law& law) {
  for (const auto& parameter : describe(law).parameters) {
    const std::byte* field = reinterpret_cast<const std::byte*>(&c) + parameter.c_offset;
    parameter.set(law, parameter.use == Use::flag
                           ? static_cast<double>(read_component<std::int64_t>(field))
                           : read_component<double>(field));
  }
}

template <class Law>
void write_parameters(const Law& law, freqtrack_model& c) {
  for (const auto& parameter : describe(law).parameters) {
    const double number = parameter.get(law);
    const std::int64_t flag = number != 0 ? 1 : 0;
    std::byte* field = reinterpret_cast<std::byte*>(&c) + parameter.c_offset;
    std::memcpy(field, parameter.use == Use::flag ? static_cast<const void*>(&flag) : &number,
                sizeof number);
  }
}

}  // namespace

SampleType sample_type(std::int64_t type) {
  return enumerator(type, SampleType::int16_pair, "unknown sample type; use one from freqtrack.h");
}

PriorKind prior_kind(std::int64_t kind) {
  return enumerator(kind, PriorKind::smooth, "unknown prior; use one from freqtrack.h");
}

EchoKind echo_kind(std::int64_t kind) {
  return enumerator(kind, static_cast<EchoKind>(std::variant_size_v<Echo> - 1),
                    "unknown echo law; use one from freqtrack.h");
}

Input to_input(const freqtrack_iq* given) {
  const freqtrack_iq c = read_struct(given, FREQTRACK_IQ_INIT);
  IqView iq = view(c.data, sample_type(c.type), c.lines, c.gates, c.pulses);
  if (c.pulse_stride != 0) iq.pulse_stride = c.pulse_stride;
  if (c.gate_stride != 0) iq.gate_stride = c.gate_stride;
  if (c.line_stride != 0) iq.line_stride = c.line_stride;
  iq.valid = c.valid;
  iq.pulse_times = c.pulse_times;
  iq.times_by_line = c.times_by_line != 0;
  return {iq, c.reference};
}

Options to_options(const freqtrack_options* given) {
  Options options;
  if (given == nullptr) return options;
  const freqtrack_options c = read_struct(given, FREQTRACK_OPTIONS_INIT);
  options.clutter = c.clutter;
  options.grid.states = c.states;
  options.refine =
      enumerator(c.refine, Refine::none, "unknown refinement; use one from freqtrack.h");
  options.anchor = {
      enumerator(c.anchor, Anchor::Kind::previous, "unknown anchor; use one from freqtrack.h"),
      c.anchor_frequency};
  options.uncertainty = c.uncertainty != 0;
  options.wrap_lines = c.wrap_lines != 0;
  options.threads = static_cast<int>(std::clamp<std::int64_t>(c.threads, INT32_MIN, INT32_MAX));
  options.outline = c.outline != 0;
  options.moments = c.moments != 0;
  if (c.gates_per_wavelength != 0) options.gates_per_wavelength = c.gates_per_wavelength;
  return options;
}

Model to_model(const freqtrack_model* given) {
  const freqtrack_model c = read_struct(given, FREQTRACK_MODEL_INIT);
  Model model{default_echo(echo_kind(c.echo)), to_prior(c.prior, c.variance, c.tail, c.jitter)};
  std::visit([&](auto& law) { read_parameters(c, law); }, model.echo);
  background_of(model.echo) = to_background(c.background);
  if (c.across_prior != FREQTRACK_AUTO) {
    model.across = to_prior(c.across_prior, c.across_variance, c.across_tail, c.across_jitter);
  }
  model.adaptive = c.adaptive != 0;
  if (c.regimes[0].prior != FREQTRACK_AUTO) {
    const auto regime = [](const freqtrack_regime& r) {
      return Regime{r.snr, r.width, to_prior(r.prior, r.variance, r.tail, r.jitter)};
    };
    model.regimes = {regime(c.regimes[0]), regime(c.regimes[1])};
  }
  return model;
}

freqtrack_model from_model(const Model& model) {
  const auto kind = [](const Prior& prior) {
    return is_walk(prior) ? FREQTRACK_WALK : FREQTRACK_SMOOTH;
  };
  freqtrack_model c = FREQTRACK_MODEL_INIT;
  c.echo = static_cast<std::int32_t>(kind_of(model.echo));
  std::visit([&](const auto& law) { write_parameters(law, c); }, model.echo);
  c.background = from_background(background_of(model.echo).value_or(Background{}));
  c.prior = kind(model.prior);
  c.variance = variance_of(model.prior);
  c.tail = tail_of(model.prior);
  c.jitter = jitter_of(model.prior);
  if (model.across) {
    c.across_jitter = jitter_of(*model.across);
    c.across_prior = kind(*model.across);
    c.across_variance = variance_of(*model.across);
    c.across_tail = tail_of(*model.across);
  }
  c.adaptive = model.adaptive ? 1 : 0;
  for (int i = 0; model.regimes && i < 2; ++i) {
    const auto& [snr, width, prior] = (*model.regimes)[i];
    c.regimes[i] = {kind(prior), snr, width, variance_of(prior), tail_of(prior), jitter_of(prior)};
  }
  return c;
}

}  // namespace freqtrack::detail
