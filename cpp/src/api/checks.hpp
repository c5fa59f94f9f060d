// Every public entry point checks its arguments here, and nothing behind it checks again.
#pragma once

#include "freqtrack/iq_view.hpp"
#include "freqtrack/model.hpp"
#include "freqtrack/options.hpp"
#include "freqtrack/track.hpp"
#include "model/parts.hpp"
#include "samples/gate_run.hpp"
#include "support/require.hpp"

namespace freqtrack::detail {

void check_shape(SampleType type, Index gates, Index pulses);
void check_view(const IqView& iq);
void require_even(const IqView& iq);
void check_echo(const Echo& echo, Index pulses);
void check_prior(const Prior& prior, const Options& options);
void check_model(const Model& model, const Options& options, Index pulses);
void check_options(const Options& options, Index pulses);
void check_anchor(const Anchor& anchor);
void check_buffers(const TrackBuffers& out, bool uncertainty, bool moments = false);

void check_outputs(const TrackBuffers& out, const Options& options, const Anchor& anchor);
void require_circle(const Options& options);
void require_no_outline(const Options& options);
void check_stream(const Model& model, SampleType type, Index pulses, Index lag,
                  const Options& options);

/// The view, the model and the options together.
void check_call(const IqView& iq, const Model& model, const Options& options);

}  // namespace freqtrack::detail
