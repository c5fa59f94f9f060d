// The public calls that fit.
#include "freqtrack/fit.hpp"

#include "api/checks.hpp"
#include "api/size_limits.hpp"
#include "components/separation.hpp"
#include "fit/model_fit.hpp"
#include "model/law.hpp"

namespace freqtrack {
namespace detail {
namespace {

void check_request(const IqView& iq, const FitRequest& request, const Options& options) {
  check_view(iq);
  check_options(options, iq.pulses);
  require(static_cast<std::size_t>(request.echo_kind) < std::variant_size_v<Echo> &&
              request.prior_kind <= PriorKind::smooth,
          "unknown kind of echo or prior; use a value of EchoKind and of PriorKind");
  IqView sample = iq;  // A fit draws a few thousand gates, and goes over them many times.
  sample.frames = sample.lines = 1;
  sample.gates = std::min<Index>(gate_count(iq), 4096);
  check_work(sample, options, 1, 100);
  if (request.echo) check_echo(*request.echo, iq.pulses);
  if (request.prior) check_prior(*request.prior, options);
  if (!request.prior && request.prior_kind == PriorKind::smooth) check_prior(Smooth{}, options);
  if (!request.start) return;
  check_model(*request.start, options, iq.pulses);
  require(request.echo || kind_of(request.start->echo) == request.echo_kind,
          "the start's echo is not of the kind to be fitted; give one of that kind");
}

/// Beside a second echo, the model is that of the stronger one alone.
Fit fit_strongest(const IqView& iq, const FitRequest& request, const Options& options,
                  bool across) {
  check_request(iq, request, options);
  const bool known = request.echo && as_spread(*request.echo).second_echo && iq.pulses >= 4;
  if (known) return fit_model(StrongestEcho(iq, options).view(), request, options, across);
  Fit both = fit_model(iq, request, options, across);
  if (both.misfit != Misfit::second_echo || request.echo_kind != EchoKind::spread) return both;
  Fit fit = fit_model(StrongestEcho(iq, options).view(), request, options, across);
  std::get<Spread>(fit.model.echo).second_echo = true;
  fit.misfit = Misfit::second_echo;
  if (!fit.signal_found) return both;
  fit.path.back().model = fit.model;
  return fit;
}

}  // namespace
}  // namespace detail

Fit fit(const IqView& iq, const FitRequest& request, const Options& options) {
  return detail::fit_strongest(iq, request, options, false);
}

Fit fit_field(const IqView& iq, const FitRequest& request, const Options& options) {
  return detail::naming_the_size(iq,
                                 [&] { return detail::fit_strongest(iq, request, options, true); });
}

}  // namespace freqtrack
