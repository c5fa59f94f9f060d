// Survey the background, fit the echo against it, and keep as much of it as an echo stands out of.
#include "fit/model_fit.hpp"

#include <algorithm>

#include "background/noise_floor.hpp"
#include "background/survey.hpp"
#include "fit/echo_fit.hpp"
#include "fit/pulse_axis.hpp"
#include "fit/sample.hpp"
#include "fit/tissue_fit.hpp"
#include "model/law.hpp"
#include "model/parts.hpp"
#include "samples/pulse_times.hpp"
#include "support/cycles.hpp"
#include "support/require.hpp"

namespace freqtrack::detail {
namespace {

constexpr Index kTypicalSample = 8192;

bool learns_background(const FitRequest& request, const Options& options) {
  return options.clutter == kAutoClutter || options.clutter == kTissueClutter ||
         (options.clutter == kDefaultClutter && request.echo_kind != EchoKind::cisoid);
}

/// Whether the gates hold far more of their energy in a constant than noise does.
bool has_still_echo(const IqView& iq) {
  constexpr Index kGates = 1024;
  const Sample sample = draw_sample({iq, Echo{}}, Axis::gates, 1, kGates);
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

/// Tissue stays even where no flow shows. `found` is what a frame of it has shown, if anything.
template <class Against>
Fit fit_with_tissue(const std::optional<Fit>& found, const Survey& survey,
                    const FitRequest& request, const Against& against) {
  const Echo known = found ? found->model.echo : survey.as_echo();
  Fit fit = found && takes_any_model(request) ? *found : against(known);
  // Without any flow to fit, the search leaves the echo bare.
  if (!background_of(fit.model.echo)) {
    std::visit([&](auto& echo) { echo.noise_power = noise_power_of(known); }, fit.model.echo);
    background_of(fit.model.echo) = background_of(known);
  }
  if (request.prior) fit.model = {fit.model.echo, *request.prior};
  if (fit.path.empty()) fit.path.push_back({fit.model, fit.neg_log_likelihood});
  assume_tissue(fit.model.echo);
  fit.signal_found = true;
  // Tissue that moves is a second echo beside its own reverberation.
  fit.misfit = survey.misfit == Misfit::second_echo ? Misfit::none : survey.misfit;
  return fit;
}

/// A background is kept only if an echo stands out of it. Otherwise it is itself the echo.
template <class Against>
Fit fit_without_tissue(const Survey& survey, const FitRequest& request, const Against& against) {
  Echo known = survey.as_echo();
  Background& background = background_of(known).emplace(survey.background);
  if (has_covariance(known)) {
    if (Fit fit = against(known); fit.signal_found) return fit;
    background = {background.offset};
  }
  // The cisoid has one signal power, which a gain by depth would distort.
  if (request.echo_kind == EchoKind::cisoid) NoiseFloor{}.copy_to(background);
  if (background.offset != 0.0 || background.wall_filter != kNoClutter ||
      !background.noise_gain.empty()) {
    if (Fit fit = against(known); fit.signal_found) return fit;
  }
  return against(default_echo(EchoKind::spread));
}

Fit fit_with_background(const IqView& iq, const FitRequest& request, const Options& options,
                        bool across, Team& team) {
  const bool even = iq.present_pulses == 0;
  require(even || !request.echo || !has_covariance(*request.echo),
          "learned clutter and coloured noise need even pulses; fit the echo to these pulse times");
  if (request.echo) return fit_against(iq, *request.echo, request, options, across, team);
  const bool learns = learns_background(request, options);
  const bool insists = options.clutter == kTissueClutter;
  require(
      even || !insists,
      "tissue is learned from even pulses only; leave out pulse_times, or give clutter a degree");
  Survey survey = learns ? survey_any(iq, across || insists, team) : Survey{};
  const auto against = [&](const Echo& known) {
    Fit fit = fit_against(iq, known, request, options, across, team);
    fit.misfit = survey.misfit;
    return fit;
  };
  const std::optional<Fit> among_tissue =
      learns && across && even ? fit_among_tissue(iq, survey, options) : std::nullopt;
  return among_tissue || insists ? fit_with_tissue(among_tissue, survey, request, against)
                                 : fit_without_tissue(survey, request, against);
}

Fit fit_at_times(const IqView& iq, FitRequest request, const Options& options, bool across) {
  const Index unit = time_unit(iq);
  const auto factor = static_cast<double>(unit);
  const Model fixed =
      in_time_unit({request.echo.value_or(Echo{}), request.prior.value_or(Walk{})}, factor);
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
  Fit fit = fit_with_background(iq, request, options, across, team);
  if (request.echo) fit.model.echo = *request.echo;
  if (!fit.path.empty()) fit.path.back().model = fit.model;
  // A wall filter leaves the pulses uneven in power, and its notch has shown that they are pulses.
  const bool filtered = has_tissue(fit.model.echo) && !has_clutter(fit.model.echo);
  if (iq.present_pulses == 0 && !filtered)
    fit.likelier_pulse_axis = find_likelier_pulse_axis(iq, team);
  return fit;
}

}  // namespace freqtrack::detail
