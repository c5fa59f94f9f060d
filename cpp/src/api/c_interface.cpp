// The C interface: the one place where exceptions become statuses.
#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdio>
#include <cstring>
#include <new>

#include "api/c_structs.hpp"
#include "api/size_limits.hpp"
#include "freqtrack/components.hpp"
#include "freqtrack/dealias.hpp"
#include "freqtrack/demodulate.hpp"
#include "freqtrack/error.hpp"
#include "freqtrack/field_plan.hpp"
#include "freqtrack/fit.hpp"
#include "freqtrack/freqtrack.h"
#include "freqtrack/model_text.hpp"
#include "freqtrack/signal.hpp"
#include "freqtrack/stream.hpp"
#include "freqtrack/track.hpp"

struct freqtrack_plan {
  freqtrack::Plan plan;
  freqtrack::Anchor anchor;
};

struct freqtrack_field_plan {
  freqtrack::FieldPlan plan;
};

struct freqtrack_tracker {
  freqtrack::Tracker tracker;
};

namespace freqtrack::detail {
namespace {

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
  } catch (const FrameTooLarge& error) {
    return fail(FREQTRACK_OUT_OF_MEMORY, error.what());
  } catch (const std::bad_alloc&) {
    return fail(FREQTRACK_OUT_OF_MEMORY, "out of memory; use fewer gates, states or threads");
  } catch (const std::exception& error) {
    return fail(FREQTRACK_INTERNAL_ERROR, error.what());
  } catch (...) {
    return fail(FREQTRACK_INTERNAL_ERROR, "an unknown exception");
  }
}

SignalType signal_type(std::int64_t type) {
  return enumerator(type, SignalType::int16, "unknown sample type; use one from freqtrack.h");
}

freqtrack_status status_of(bool converged) {
  return converged ? FREQTRACK_OK : FREQTRACK_NOT_CONVERGED;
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

/// What a `freqtrack_signal_track` points into.
struct OwnedSignalTrack : freqtrack_signal_track {
  explicit OwnedSignalTrack(SignalTrack given)
      : freqtrack_signal_track{given.block, given.hop, given.blocks},
        result(std::move(given)),
        first_model(from_model(result.models[0])) {
    const auto address = [](const std::vector<double>& a) {
      return a.empty() ? nullptr : a.data();
    };
    for (const OtherLine& line : result.other_lines) others.push_back(line.first);
    frequency = address(result.track.frequency);
    std = address(result.track.std);
    wrong_fold_probability = address(result.track.wrong_fold_probability);
    signal_probability = address(result.track.signal_probability);
    power = address(result.track.power);
    snr = address(result.track.snr);
    width = address(result.track.width);
    model = &first_model;
    other_lines = static_cast<std::int64_t>(others.size());
    other_line_frequency = address(others);
  }

  SignalTrack result;
  freqtrack_model first_model;
  std::vector<double> others;
};

}  // namespace
}  // namespace freqtrack::detail

using namespace freqtrack;
using namespace freqtrack::detail;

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

freqtrack_status freqtrack_demodulate(const freqtrack_rf* rf, const freqtrack_options* options,
                                      float* iq, int64_t* gates, double* gates_per_wavelength) {
  return guarded([&] {
    const freqtrack_rf c = read_struct(rf, FREQTRACK_RF_INIT);
    const RfView view{
        c.data,        signal_type(c.type), c.lines,       c.samples,       c.pulses,
        c.sample_rate, c.center_frequency,  c.line_stride, c.sample_stride, c.pulse_stride};
    const RfGates layout = rf_gates(view);
    *not_null(gates) = layout.gates;
    *not_null(gates_per_wavelength) = layout.gates_per_wavelength;
    if (iq != nullptr)
      demodulate(view, reinterpret_cast<std::complex<float>*>(iq), to_options(options));
    return FREQTRACK_OK;
  });
}

freqtrack_status freqtrack_separate(const freqtrack_iq* iq, int64_t count,
                                    const freqtrack_options* options, float* parts) {
  return guarded([&] {
    separate(to_input(iq).iq, static_cast<int>(std::clamp<int64_t>(count, -1, 99)),
             to_options(options), reinterpret_cast<std::complex<float>*>(parts));
    return FREQTRACK_OK;
  });
}

freqtrack_status freqtrack_choose_block(const freqtrack_iq* signal, int64_t* block) {
  return guarded([&] {
    *not_null(block) = choose_block(to_input(signal).iq);
    return FREQTRACK_OK;
  });
}

freqtrack_status freqtrack_track_signal(const freqtrack_signal* signal,
                                        const freqtrack_options* options,
                                        freqtrack_signal_track** track) {
  return guarded([&]() -> freqtrack_status {
    *not_null(track) = nullptr;
    const freqtrack_signal c = read_struct(signal, FREQTRACK_SIGNAL_INIT);
    const SignalType type = signal_type(c.type);
    SignalRequest request{c.block, c.hop, std::nullopt,
                          static_cast<int>(std::clamp<int64_t>(c.components, -1, 99))};
    if (c.band_low != 0 || c.band_high != 0) request.band = {c.band_low, c.band_high};
    if (c.model != nullptr) request.model = to_model(c.model);
    auto* owned = new OwnedSignalTrack(
        track_signal({c.data, type, c.samples, c.stride, c.valid}, request, to_options(options)));
    *track = owned;
    const SignalTrack& result = owned->result;
    return result.signal_found ? status_of(result.track.converged) : FREQTRACK_NO_SIGNAL;
  });
}

void freqtrack_signal_track_destroy(freqtrack_signal_track* track) {
  delete static_cast<OwnedSignalTrack*>(track);
}

freqtrack_status freqtrack_dealias(const freqtrack_scan* scan, const freqtrack_options* options,
                                   const freqtrack_dealiased* output) {
  return guarded([&] {
    const freqtrack_scan in = read_struct(scan, FREQTRACK_SCAN_INIT);
    const freqtrack_dealiased out = read_struct(output, FREQTRACK_DEALIASED_INIT);
    dealias({in.velocity, in.rays, in.gates, in.nyquist, in.azimuth, in.elevation, in.range,
             in.sweep_start, in.sweeps, in.valid, in.reference, in.snr, in.sqi, in.width},
            {out.velocity, out.folds, out.wrong_fold_probability, out.noise, out.nyquist},
            {to_options(options).threads});
    return FREQTRACK_OK;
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

freqtrack_status freqtrack_field_plan_create(const freqtrack_model* model, int64_t type,
                                             int64_t lines, int64_t gates, int64_t pulses,
                                             const freqtrack_options* options,
                                             freqtrack_field_plan** plan) {
  return guarded([&] {
    *not_null(plan) = nullptr;
    *plan = new freqtrack_field_plan{
        FieldPlan(to_model(model), sample_type(type), lines, gates, pulses, to_options(options))};
    return FREQTRACK_OK;
  });
}

freqtrack_status freqtrack_field_plan_track(freqtrack_field_plan* plan, const freqtrack_iq* iq,
                                            const freqtrack_output* output) {
  return guarded([&] {
    const Input input = to_input(iq);
    return track_into(output, [&](const TrackBuffers& out) {
      return not_null(plan)->plan.track(input.iq, out, input.reference);
    });
  });
}

freqtrack_status freqtrack_field_plan_refresh(freqtrack_field_plan* plan, const freqtrack_iq* iq) {
  return guarded([&] {
    return not_null(plan)->plan.refresh(to_input(iq).iq) ? FREQTRACK_OK : FREQTRACK_NO_SIGNAL;
  });
}

freqtrack_status freqtrack_field_plan_reset(freqtrack_field_plan* plan) {
  return guarded([&] {
    not_null(plan)->plan.reset();
    return FREQTRACK_OK;
  });
}

void freqtrack_field_plan_destroy(freqtrack_field_plan* plan) { delete plan; }

freqtrack_status freqtrack_model_to_json(const freqtrack_model* model, char* text,
                                         size_t capacity) {
  return guarded([&] {
    const std::string json = to_json(to_model(model));
    require(json.size() < capacity, "the text does not fit; give FREQTRACK_MAX_MODEL_TEXT bytes");
    std::memcpy(not_null(text), json.c_str(), json.size() + 1);
    return FREQTRACK_OK;
  });
}

freqtrack_status freqtrack_model_from_json(const char* text, freqtrack_model* model) {
  return guarded([&] {
    const std::size_t size = read_struct(model, FREQTRACK_MODEL_INIT).size;
    freqtrack_model found = from_model(model_from_json(not_null(text)));
    found.size = size;
    std::memcpy(model, &found, size);
    return FREQTRACK_OK;
  });
}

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

freqtrack_status freqtrack_tracker_push_into(freqtrack_tracker* tracker, const freqtrack_iq* gates,
                                             const freqtrack_output* output, int64_t* count) {
  return guarded([&] {
    *not_null(count) = 0;
    return track_into(output, [&](const TrackBuffers& out) {
      *count = not_null(tracker)->tracker.push_into(to_input(gates).iq, out);
      return tracker->tracker.converged();
    });
  });
}

freqtrack_status freqtrack_tracker_flush_into(freqtrack_tracker* tracker,
                                              const freqtrack_output* output, int64_t* count) {
  return guarded([&] {
    *not_null(count) = 0;
    return track_into(output, [&](const TrackBuffers& out) {
      *count = not_null(tracker)->tracker.flush_into(out);
      return tracker->tracker.converged();
    });
  });
}

freqtrack_status freqtrack_tracker_reset(freqtrack_tracker* tracker) {
  return guarded([&] {
    not_null(tracker)->tracker.reset();
    return FREQTRACK_OK;
  });
}

void freqtrack_tracker_destroy(freqtrack_tracker* tracker) { delete tracker; }
