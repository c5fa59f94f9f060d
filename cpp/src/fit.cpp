// The public calls that fit: along gates, and for a field across lines too.
#include "freqtrack/fit.hpp"

#include <algorithm>

#include "fit/axis_fit.hpp"
#include "support/checks.hpp"
#include "support/model_parts.hpp"

namespace freqtrack {
namespace detail {
namespace {

constexpr Index kTypicalSample = 8192;

void check_request(const IqView& iq, const FitRequest& request, const Options& options) {
  check_view(iq);
  check_options(options, iq.pulses);
  require(request.echo_kind <= EchoKind::cisoid && request.prior_kind <= PriorKind::smooth,
          "unknown kind of echo or prior; use a value of EchoKind and of PriorKind");
  if (request.echo) check_echo(*request.echo);
  if (request.prior) check_prior(*request.prior, options);
  if (!request.prior && request.prior_kind == PriorKind::smooth) check_prior(Smooth{}, options);
  if (!request.start) return;
  check_model(*request.start, options);
  require(request.echo || std::holds_alternative<Cisoid>(request.start->echo) ==
                              (request.echo_kind == EchoKind::cisoid),
          "the start's echo is not of the kind to be fitted; give one of that kind");
}

template <class T>
Fit fit_axes(const IqView& iq, const FitRequest& request, const Options& options, bool across) {
  Team team(options, threads_worth(std::min(gate_count(iq), kTypicalSample) * 4, iq.pulses));
  Fit fit = fit_axis<T>(iq, Axis::gates, request, options, 0, team).fit;
  if (request.start && !fit.signal_found) {
    // "All is noise" is a false minimum, into which the caller's start may have led.
    FitRequest unstarted = request;
    unstarted.start.reset();
    return fit_axes<T>(iq, unstarted, options, across);
  }
  if (!across || (request.echo && request.prior)) return fit;
  FitRequest second{request.echo_kind, request.prior_kind, fit.model.echo, request.prior};
  // Heavy tails along gates mean patches of turbulence, which a smooth prior across would flatten.
  const double burden = tail_of(fit.model.prior) > 0.2 ? 0.1 : 0;
  const auto [other, oversampling] = fit_axis<T>(iq, Axis::lines, second, options, burden, team);
  if (!request.prior) fit.model.across = other.model.prior;
  auto* spread = std::get_if<Spread>(&fit.model.echo);
  if (spread != nullptr && !request.echo) spread->line_oversampling = oversampling;
  fit.converged = fit.converged && other.converged;
  fit.signal_found = fit.signal_found ||
                     (!request.echo && request.echo_kind == EchoKind::spread && other.signal_found);
  fit.function_calls += other.function_calls;
  fit.gradient_calls += other.gradient_calls;
  return fit;
}

Fit fit_checked(const IqView& iq, const FitRequest& request, const Options& options, bool across) {
  check_request(iq, request, options);
  return with_precision(
      iq.type, [&](auto zero) { return fit_axes<decltype(zero)>(iq, request, options, across); });
}

}  // namespace
}  // namespace detail

Fit fit(const IqView& iq, const FitRequest& request, const Options& options) {
  return detail::fit_checked(iq, request, options, false);
}

Fit fit_field(const IqView& iq, const FitRequest& request, const Options& options) {
  return detail::fit_checked(iq, request, options, true);
}

}  // namespace freqtrack
