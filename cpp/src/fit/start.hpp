// Where a descent begins.
#pragma once

#include "fit/descent.hpp"

namespace freqtrack::detail {

inline constexpr double kStartTail = 0.2;

/// Whether the request leaves all to the fit, which may then take regimes and allow for scatter.
inline bool is_adaptive(const FitRequest& request) {
  return !request.echo && request.echo_kind == EchoKind::spread &&
         request.prior_kind == PriorKind::automatic && !request.prior;
}

/// The likeliest of the law's own starts, or the caller's, as it stands in the descent's sample.
template <class T>
Model choose_start(const Source& source, const FitRequest& request, Descent<T>& descent);

}  // namespace freqtrack::detail
