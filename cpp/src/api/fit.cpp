// The public calls that fit.
#include "freqtrack/fit.hpp"

#include "api/checks.hpp"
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
  if (request.echo) check_echo(*request.echo, iq.pulses);
  if (request.prior) check_prior(*request.prior, options);
  if (!request.prior && request.prior_kind == PriorKind::smooth) check_prior(Smooth{}, options);
  if (!request.start) return;
  check_model(*request.start, options, iq.pulses);
  require(request.echo || kind_of(request.start->echo) == request.echo_kind,
          "the start's echo is not of the kind to be fitted; give one of that kind");
}

}  // namespace
}  // namespace detail

Fit fit(const IqView& iq, const FitRequest& request, const Options& options) {
  detail::check_request(iq, request, options);
  return detail::fit_model(iq, request, options, false);
}

Fit fit_field(const IqView& iq, const FitRequest& request, const Options& options) {
  detail::check_request(iq, request, options);
  return detail::fit_model(iq, request, options, true);
}

}  // namespace freqtrack
