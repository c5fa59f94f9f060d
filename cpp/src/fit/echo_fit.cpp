#include "fit/echo_fit.hpp"

#include <algorithm>

#include "echo/gate_snr.hpp"
#include "fit/axis_fit.hpp"
#include "fit/flow_gates.hpp"
#include "fit/lag_moments.hpp"
#include "fit/tones.hpp"
#include "model/parts.hpp"
#include "model/state_grid.hpp"

namespace freqtrack::detail {
namespace {

/// A few gates leave the steps open, and a weak field that is given too long or too wild ones
/// follows its speckle into false folds. So its steps across the lines are drawn toward none. A
/// clear field has more to lose at the walls of a slanted vessel, and they are drawn toward those
/// along the gates.
void temper_by_count(Model& model, Index pulses, Index gates_along, Index gates_across) {
  constexpr double kFewGates = 900;
  const auto trust = [](Index gates) {
    return 1 / (1 + square(kFewGates / static_cast<double>(gates + 1)));
  };
  const auto thin_tail = [&](Prior& prior, Index gates) {
    if (auto* walk = std::get_if<Walk>(&prior)) walk->tail *= trust(gates);
  };
  const double tail = tail_of(model.prior);
  thin_tail(model.prior, gates_along);
  variance_of(model.prior) *= (1 + 2 * tail) / (1 + 2 * tail_of(model.prior));
  if (!model.across) return;
  thin_tail(*model.across, gates_across);
  double& across = variance_of(*model.across);
  const bool alike = is_walk(model.prior) && is_walk(*model.across);
  const double clarity = 1 / (1 + square(weakness(model.echo, pulses)));
  const double guess = clarity * std::max(alike ? variance_of(model.prior) : 0, across);
  across += (1 - trust(gates_across)) * (guess - across);
}

template <class T>
Fit fit_axes(const Source& source, const FitRequest& request, const Options& options, bool across,
             Team& team) {
  const AxisResult along = fit_axis<T>(source, Axis::gates, request, options, team);
  Fit fit = along.fit;
  if (request.start && !fit.signal_found) {
    // "All is noise" is a false minimum, into which the caller's start may have led.
    FitRequest unstarted = request;
    unstarted.start.reset();
    return fit_axes<T>(source, unstarted, options, across, team);
  }
  fit.model.adaptive = kind_of(fit.model.echo) == EchoKind::spread && !request.prior &&
                       request.prior_kind == PriorKind::automatic;
  if (!across || (request.echo && request.prior)) return fit;
  FitRequest second{request.echo_kind, request.prior_kind, fit.model.echo, request.prior};
  Source fitted = source;
  fitted.echo = fit.model.echo;
  const auto [other, oversampling, gates] = fit_axis<T>(fitted, Axis::lines, second, options, team);
  if (!request.prior) fit.model.across = other.model.prior;
  auto* spread = std::get_if<Spread>(&fit.model.echo);
  if (spread != nullptr && !request.echo) spread->line_oversampling = oversampling;
  if (fit.model.adaptive) temper_by_count(fit.model, source.iq.pulses, along.gates, gates);
  fit.converged = fit.converged && other.converged;
  fit.signal_found = fit.signal_found ||
                     (!request.echo && request.echo_kind == EchoKind::spread && other.signal_found);
  fit.function_calls += other.function_calls;
  fit.gradient_calls += other.gradient_calls;
  return fit;
}

bool allows_tone(const Source& source, const FitRequest& request) {
  const auto& background = background_of(source.echo);
  return !request.echo && !request.start && request.echo_kind == EchoKind::spread &&
         source.iq.present_pulses == 0 && !(background && !background->noise_gain.empty());
}

/// Whether a long ensemble's spread echo may be a pure tone. The paper's law is then exact, holds
/// any SNR, and costs far less.
bool may_be_tone(const Source& source) {
  constexpr Index kLongEnsemble = 32;
  constexpr Index kGates = 256;
  constexpr double kMostSkirt = 1.15;
  if (source.iq.pulses < kLongEnsemble) return false;
  const Sample sample = draw_sample(source, Axis::gates, 1, kGates);
  return !sample.segments.empty() && find_tones(sample).skirt < kMostSkirt &&
         measure_oversampling(sample) == 1;
}

/// Whether the fit ended at the spread law's ceiling on the SNR, with a width that does not show
/// even there.
bool is_beyond_spread(const Model& model, Index pulses) {
  const auto echo = as_spread(model.echo);
  const auto count = static_cast<double>(pulses);
  return !model.regimes && echo.oversampling == 1 && echo.snr * count > 0.9 * kMostSummedSnr &&
         square(2 * kPi * echo.width * count) / 12 * echo.snr < 1;
}

template <class T>
Fit fit_tone(const Source& source, FitRequest request, const Options& options, bool across,
             Team& team) {
  request.echo_kind = EchoKind::cisoid;
  Fit fit = fit_axes<T>(source, request, options, across, team);
  const auto convert = [&](Echo& echo) {
    Spread spread = as_spread(echo);
    spread.width = 1e-6 / static_cast<double>(source.iq.pulses);
    spread.tone = true;
    echo = spread;
  };
  convert(fit.model.echo);
  for (FitStep& step : fit.path) convert(step.model.echo);
  return fit;
}

template <class T>
Fit fit_in_precision(const IqView& iq, Echo known, const FitRequest& request, Options options,
                     bool across, Team& team) {
  settle_clutter(known, options);
  if (!has_covariance(known)) {
    const Source source{iq, known, options.clutter};
    if (!allows_tone(source, request)) return fit_axes<T>(source, request, options, across, team);
    if (may_be_tone(source)) {
      Fit fit = fit_tone<T>(source, request, options, across, team);
      if (fit.signal_found) return fit;
    }
    Fit fit = fit_axes<T>(source, request, options, across, team);
    if (!is_beyond_spread(fit.model, iq.pulses)) return fit;
    // Any echo but a pure tone leaves the paper's law a low SNR.
    Fit tone = fit_tone<T>(source, request, options, across, team);
    return as_spread(tone.model.echo).snr > 3 * as_spread(fit.model.echo).snr ? tone : fit;
  }
  Spread echo = as_spread(known);
  const FlowGates gates = find_flow_gates<T>(iq, echo, !request.echo, team);
  IqView flow = iq;
  if (gates.count > 0 || !request.echo) flow.valid = gates.flow.data();
  return fit_axes<T>({flow, echo, kNoClutter, gates.clutter.data(), gates.noise_measured}, request,
                     options, across, team);
}

}  // namespace

Fit fit_against(const IqView& iq, const Echo& known, const FitRequest& request,
                const Options& options, bool across, Team& team) {
  return with_precision(iq.type, [&](auto zero) {
    return fit_in_precision<decltype(zero)>(iq, known, request, options, across, team);
  });
}

}  // namespace freqtrack::detail
