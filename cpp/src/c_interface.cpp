// The C interface: it converts structs, and is the one place where exceptions become statuses.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdio>
#include <cstring>
#include <new>

#include "freqtrack/error.hpp"
#include "freqtrack/fit.hpp"
#include "freqtrack/freqtrack.h"
#include "freqtrack/stream.hpp"
#include "freqtrack/track.hpp"
#include "support/checks.hpp"
#include "support/model_parts.hpp"

struct freqtrack_plan {
  freqtrack::Plan plan;
  freqtrack::Anchor anchor;
};

struct freqtrack_tracker {
  freqtrack::Tracker tracker;
};

namespace freqtrack {
namespace {

using detail::require;

thread_local std::array<char, 512> last_error{};

freqtrack_status fail(freqtrack_status status, const char* message) {
  static_cast<void>(std::snprintf(last_error.data(), last_error.size(), "%s", message));
  return status;
}

template <class Call>
freqtrack_status guarded(const Call& call) noexcept {
  try {
    return call();
  } catch (const InvalidArgument& error) {
    return fail(FREQTRACK_INVALID_ARGUMENT, error.what());
  } catch (const std::bad_alloc&) {
    return fail(FREQTRACK_OUT_OF_MEMORY, "out of memory; use fewer gates, states or threads");
  } catch (const std::exception& error) {
    return fail(FREQTRACK_INTERNAL_ERROR, error.what());
  } catch (...) {
    return fail(FREQTRACK_INTERNAL_ERROR, "an unknown exception");
  }
}

freqtrack_status status_of(bool converged) {
  return converged ? FREQTRACK_OK : FREQTRACK_NOT_CONVERGED;
}

template <class Pointer>
Pointer* not_null(Pointer* pointer) {
  require(pointer != nullptr, "a required pointer is null; only the options may be");
  return pointer;
}

/// The caller's struct over the defaults, so fields that it does not know keep theirs.
template <class Struct>
Struct read_struct(const Struct* given, Struct defaults) {
  const std::size_t size = not_null(given)->size;
  require(size >= 2 * sizeof(std::size_t) && size <= sizeof(Struct),
          "a struct's size is unset, or is from a later release; start from FREQTRACK_*_INIT");
  std::memcpy(&defaults, given, size);
  return defaults;
}

template <class Enum>
Enum enumerator(std::int64_t value, Enum last, const char* message) {
  require(value >= 0 && value <= static_cast<std::int64_t>(last), message);
  return static_cast<Enum>(value);
}

SampleType sample_type(std::int64_t type) {
  return enumerator(type, SampleType::int16_pair, "unknown sample type; use one from freqtrack.h");
}

PriorKind prior_kind(std::int64_t kind) {
  return enumerator(kind, PriorKind::smooth, "unknown prior; use one from freqtrack.h");
}

EchoKind echo_kind(std::int64_t kind) {
  return enumerator(kind, EchoKind::cisoid, "unknown echo law; use one from freqtrack.h");
}

struct Input {
  IqView iq;
  const double* reference;
};

Input to_input(const freqtrack_iq* given) {
  const freqtrack_iq c = read_struct(given, FREQTRACK_IQ_INIT);
  IqView iq = view(c.data, sample_type(c.type), c.lines, c.gates, c.pulses);
  detail::check_view(iq);
  if (c.pulse_stride != 0) iq.pulse_stride = c.pulse_stride;
  if (c.gate_stride != 0) iq.gate_stride = c.gate_stride;
  if (c.line_stride != 0) iq.line_stride = c.line_stride;
  iq.valid = c.valid;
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
  options.moments = c.moments != 0;
  if (c.gates_per_wavelength != 0) options.gates_per_wavelength = c.gates_per_wavelength;
  return options;
}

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

Model to_model(const freqtrack_model* given) {
  const freqtrack_model c = read_struct(given, FREQTRACK_MODEL_INIT);
  Model model{Spread{c.snr, c.width, c.noise_power, c.oversampling, c.line_oversampling,
                     std::nullopt, c.local_width != 0, c.tone != 0},
              to_prior(c.prior, c.variance, c.tail, c.jitter)};
  if (echo_kind(c.echo) == EchoKind::cisoid) model.echo = Cisoid{c.signal_power, c.noise_power};
  detail::background_of(model.echo) = to_background(c.background);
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
    return detail::is_walk(prior) ? FREQTRACK_WALK : FREQTRACK_SMOOTH;
  };
  freqtrack_model c = FREQTRACK_MODEL_INIT;
  if (const auto* cisoid = std::get_if<Cisoid>(&model.echo)) {
    c.echo = FREQTRACK_CISOID;
    c.signal_power = cisoid->signal_power;
    c.noise_power = cisoid->noise_power;
  } else {
    const auto& spread = std::get<Spread>(model.echo);
    c.snr = spread.snr;
    c.width = spread.width;
    c.noise_power = spread.noise_power;
    c.oversampling = spread.oversampling;
    c.line_oversampling = spread.line_oversampling;
    c.local_width = spread.local_width ? 1 : 0;
    c.tone = spread.tone ? 1 : 0;
  }
  c.background = from_background(detail::background_of(model.echo).value_or(Background{}));
  c.prior = kind(model.prior);
  c.variance = detail::variance_of(model.prior);
  c.tail = detail::tail_of(model.prior);
  c.jitter = detail::jitter_of(model.prior);
  if (model.across) {
    c.across_jitter = detail::jitter_of(*model.across);
    c.across_prior = kind(*model.across);
    c.across_variance = detail::variance_of(*model.across);
    c.across_tail = detail::tail_of(*model.across);
  }
  c.adaptive = model.adaptive ? 1 : 0;
  for (int i = 0; model.regimes && i < 2; ++i) {
    const auto& [snr, width, prior] = (*model.regimes)[i];
    c.regimes[i] = {kind(prior),
                    snr,
                    width,
                    detail::variance_of(prior),
                    detail::tail_of(prior),
                    detail::jitter_of(prior)};
  }
  return c;
}

/// Calls `track(buffers)`, which returns whether it converged.
template <class Call>
freqtrack_status track_into(const freqtrack_output* given, const Call& track) {
  const freqtrack_output c = read_struct(given, FREQTRACK_OUTPUT_INIT);
  bool reversed = false;
  const bool converged = track({c.frequency, c.std, c.wrong_fold_probability, c.signal_probability,
                                c.region, c.power, c.snr, c.width, &reversed});
  if (c.reversed != nullptr) *c.reversed = reversed ? 1 : 0;
  return status_of(converged);
}

freqtrack_status fit_with(Fit (*fitter)(const IqView&, const FitRequest&, const Options&),
                          const freqtrack_iq* iq, const freqtrack_options* options,
                          freqtrack_model* model) {
  return guarded([&]() -> freqtrack_status {
    const freqtrack_model asked = read_struct(model, FREQTRACK_MODEL_INIT);
    Options converted = to_options(options);
    // A program that was built before backgrounds has no room for one.
    if (asked.size < offsetof(freqtrack_model, likelier_pulse_axis)) {
      converted.clutter = std::max(converted.clutter, kNoClutter);
    }
    const Fit result =
        fitter(to_input(iq).iq, {echo_kind(asked.echo), prior_kind(asked.prior)}, converted);
    freqtrack_model found = from_model(result.model);
    found.likelier_pulse_axis = result.likelier_pulse_axis;
    found.misfit = static_cast<std::int64_t>(result.misfit);
    found.size = asked.size;
    std::memcpy(model, &found, asked.size);
    return result.signal_found ? status_of(result.converged) : FREQTRACK_NO_SIGNAL;
  });
}

}  // namespace
}  // namespace freqtrack

using namespace freqtrack;

const char* freqtrack_version(void) { return version(); }

const char* freqtrack_last_error(void) { return last_error.data(); }

const char* freqtrack_status_message(freqtrack_status status) {
  switch (status) {
    case FREQTRACK_OK:
      return "success";
    case FREQTRACK_NOT_CONVERGED:
      return "no stopping rule was met";
    case FREQTRACK_NO_SIGNAL:
      return "noise alone explains the data";
    case FREQTRACK_INVALID_ARGUMENT:
      return "invalid argument";
    case FREQTRACK_OUT_OF_MEMORY:
      return "out of memory";
    case FREQTRACK_INTERNAL_ERROR:
      return "internal error";
    default:
      return "unknown status";
  }
}

freqtrack_status freqtrack_fit(const freqtrack_iq* iq, const freqtrack_options* options,
                               freqtrack_model* model) {
  return fit_with(fit, iq, options, model);
}

freqtrack_status freqtrack_fit_field(const freqtrack_iq* iq, const freqtrack_options* options,
                                     freqtrack_model* model) {
  return fit_with(fit_field, iq, options, model);
}

freqtrack_status freqtrack_track_field(const freqtrack_iq* iq, const freqtrack_model* model,
                                       const freqtrack_options* options,
                                       const freqtrack_output* output) {
  return guarded([&] {
    const Input input = to_input(iq);
    Options converted = to_options(options);
    converted.anchor.reference = input.reference;
    return track_into(output, [&](const TrackBuffers& out) {
      return track_field(input.iq, to_model(model), converted, out);
    });
  });
}

freqtrack_status freqtrack_plan_create(const freqtrack_model* model, int64_t type,
                                       int64_t max_gates, int64_t pulses,
                                       const freqtrack_options* options, freqtrack_plan** plan) {
  return guarded([&] {
    *not_null(plan) = nullptr;
    const Options converted = to_options(options);
    *plan = new freqtrack_plan{
        Plan(to_model(model), sample_type(type), max_gates, pulses, converted), converted.anchor};
    return FREQTRACK_OK;
  });
}

freqtrack_status freqtrack_plan_track(freqtrack_plan* plan, const freqtrack_iq* iq,
                                      const freqtrack_output* output) {
  return guarded([&] {
    const Input input = to_input(iq);
    Anchor anchor = not_null(plan)->anchor;
    anchor.reference = input.reference;
    return track_into(
        output, [&](const TrackBuffers& out) { return plan->plan.track(input.iq, out, anchor); });
  });
}

void freqtrack_plan_destroy(freqtrack_plan* plan) { delete plan; }

freqtrack_status freqtrack_tracker_create(const freqtrack_model* model, int64_t type,
                                          int64_t pulses, int64_t lag,
                                          const freqtrack_options* options,
                                          freqtrack_tracker** tracker) {
  return guarded([&] {
    *not_null(tracker) = nullptr;
    *tracker = new freqtrack_tracker{
        Tracker(to_model(model), sample_type(type), pulses, lag, to_options(options))};
    return FREQTRACK_OK;
  });
}

freqtrack_status freqtrack_tracker_push(freqtrack_tracker* tracker, const freqtrack_iq* gates,
                                        double* frequency, int64_t* count) {
  return guarded([&] {
    *not_null(count) = 0;
    *count = not_null(tracker)->tracker.push(to_input(gates).iq, frequency);
    return status_of(tracker->tracker.converged());
  });
}

freqtrack_status freqtrack_tracker_flush(freqtrack_tracker* tracker, double* frequency,
                                         int64_t* count) {
  return guarded([&] {
    *not_null(count) = 0;
    *count = not_null(tracker)->tracker.flush(frequency);
    return status_of(tracker->tracker.converged());
  });
}

freqtrack_status freqtrack_tracker_reset(freqtrack_tracker* tracker) {
  return guarded([&] {
    not_null(tracker)->tracker.reset();
    return FREQTRACK_OK;
  });
}

void freqtrack_tracker_destroy(freqtrack_tracker* tracker) { delete tracker; }
