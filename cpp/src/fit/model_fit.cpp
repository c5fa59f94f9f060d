#include "fit/model_fit.hpp"

#include <algorithm>

#include "background/noise_floor.hpp"
#include "background/survey.hpp"
#include "echo/gate_snr.hpp"
#include "fit/axis_fit.hpp"
#include "fit/flow_gates.hpp"
#include "fit/lag_moments.hpp"
#include "fit/pulse_axis.hpp"
#include "fit/tissue_fit.hpp"
#include "fit/tones.hpp"
#include "model/law.hpp"
#include "model/parts.hpp"
#include "samples/pulse_times.hpp"
#include "support/cycles.hpp"
#include "support/require.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kTypicalSample = 8192;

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
  fit.model.adaptive = std::holds_alternative<Spread>(fit.model.echo) && !request.prior &&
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
  const auto& echo = std::get<Spread>(model.echo);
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

/// The fit against one background, which `known` holds with its noise power.
template <class T>
Fit fit_against(const IqView& iq, Echo known, const FitRequest& request, Options options,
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

bool learns_background(const FitRequest& request, const Options& options) {
  return !request.echo &&
         (options.clutter == kAutoClutter || options.clutter == kTissueClutter ||
          (options.clutter == kDefaultClutter && request.echo_kind != EchoKind::cisoid));
}

/// Whether the gates hold far more of their energy in a constant than noise does.
bool has_still_echo(const IqView& iq) {
  constexpr Index kGates = 1024;
  const Sample sample = draw_sample({iq, Spread{}}, Axis::gates, 1, kGates);
  double shares = 0;
  for (std::size_t gate = 0; gate < sample.power.size(); ++gate) {
    const Complex* y = &sample.samples[gate * iq.pulses];
    if (sample.power[gate] > 0)
      shares += std::norm(std::accumulate(y, y + iq.pulses, Complex{})) / sample.power[gate];
  }
  const auto pulses = static_cast<double>(iq.present_pulses);
  return shares > 0.4 * square(pulses) * static_cast<double>(sample.valid_gates());
}

/// The survey needs even pulses. Among uneven ones, clutter is taken off by a straight line.
Survey survey_any(const IqView& iq, bool field, Team& team) {
  if (iq.present_pulses == 0) return survey_background(iq, field, team);
  Survey survey;
  if (iq.present_pulses >= 5 && has_still_echo(iq)) survey.background.wall_filter = 1;
  return survey;
}

/// Whether the request leaves nothing to a search that a tissue's moments cannot give.
bool takes_any_model(const FitRequest& request) {
  return request.echo_kind == EchoKind::spread && !request.start &&
         (request.prior || request.prior_kind == PriorKind::automatic);
}

/// A background is kept only if an echo stands out of it. Otherwise it is itself the echo.
template <class T>
Fit fit_with_background(const IqView& iq, const FitRequest& request, const Options& options,
                        bool across, Team& team) {
  const bool learns = learns_background(request, options);
  const bool insists = learns && options.clutter == kTissueClutter;
  require(
      !insists || iq.present_pulses == 0,
      "tissue is learned from even pulses only; leave out pulse_times, or give clutter a degree");
  Survey survey = learns ? survey_any(iq, across || insists, team) : Survey{};
  const auto against = [&](const Echo& known) {
    Fit fit = fit_against<T>(iq, known, request, options, across, team);
    fit.misfit = survey.misfit;
    return fit;
  };
  require(iq.present_pulses == 0 || !request.echo || !has_covariance(*request.echo),
          "learned clutter and coloured noise need even pulses; fit the echo to these pulse times");
  if (request.echo) return against(*request.echo);
  const std::optional<Fit> among_tissue = learns && across && iq.present_pulses == 0
                                              ? fit_among_tissue(iq, survey, options)
                                              : std::nullopt;
  if (among_tissue || insists) {
    Spread known{1, 0, survey.noise_power > 0 ? survey.noise_power : 1, 1, 1, survey.background};
    Fit fit = among_tissue && takes_any_model(request)
                  ? *among_tissue
                  : against(among_tissue ? among_tissue->model.echo : known);
    // Without any flow to fit, the search leaves the echo bare.
    if (!background_of(fit.model.echo))
      std::visit(
          [&](auto& echo) {
            echo.noise_power = known.noise_power;
            echo.background = known.background;
          },
          fit.model.echo);
    if (request.prior) fit.model = {fit.model.echo, *request.prior};
    if (fit.path.empty()) fit.path.push_back({fit.model, fit.neg_log_likelihood});
    assume_tissue(fit.model.echo);
    fit.signal_found = true;
    // Tissue that moves is a second echo beside its own reverberation.
    fit.misfit = survey.misfit == Misfit::second_echo ? Misfit::none : survey.misfit;
    return fit;
  }
  Spread known{1, 0, survey.noise_power, 1, 1, survey.background};
  Background& background = *known.background;
  if (has_covariance(known)) {
    Fit fit = against(known);
    if (fit.signal_found) return fit;
    background = {background.offset};
  }
  // The cisoid has one signal power, which a gain by depth would distort.
  if (request.echo_kind == EchoKind::cisoid) NoiseFloor{}.copy_to(background);
  if (background.offset != 0.0 || background.wall_filter != kNoClutter ||
      !background.noise_gain.empty()) {
    Fit fit = against(known);
    if (fit.signal_found) return fit;
  }
  return against(Spread{});
}

Fit fit_at_times(const IqView& iq, FitRequest request, const Options& options, bool across) {
  const Index unit = time_unit(iq);
  const auto factor = static_cast<double>(unit);
  const Model fixed =
      in_time_unit({request.echo.value_or(Spread{}), request.prior.value_or(Walk{})}, factor);
  if (request.echo) request.echo = fixed.echo;
  if (request.prior) request.prior = fixed.prior;
  if (request.start) request.start = in_time_unit(*request.start, factor);
  Fit fit = fit_model(EvenSamples(iq, unit, [](Index /*line*/) { return true; }).view(), request,
                      options, across);
  fit.model = in_time_unit(fit.model, 1 / factor);
  for (FitStep& step : fit.path) step.model = in_time_unit(step.model, 1 / factor);
  return fit;
}

}  // namespace

Fit fit_model(const IqView& iq, const FitRequest& request, const Options& options, bool across) {
  if (iq.pulse_times != nullptr) return fit_at_times(iq, request, options, across);
  Team team(options, threads_worth(std::min(gate_count(iq), kTypicalSample) * 4, iq.pulses));
  Fit fit = with_precision(iq.type, [&](auto zero) {
    return fit_with_background<decltype(zero)>(iq, request, options, across, team);
  });
  if (request.echo) fit.model.echo = *request.echo;
  if (!fit.path.empty()) fit.path.back().model = fit.model;
  // A wall filter leaves the pulses uneven in power, and its notch has shown that they are pulses.
  const bool filtered = has_tissue(fit.model.echo) && !has_clutter(fit.model.echo);
  if (iq.present_pulses == 0 && !filtered)
    fit.likelier_pulse_axis = find_likelier_pulse_axis(iq, team);
  return fit;
}

}  // namespace freqtrack::detail
