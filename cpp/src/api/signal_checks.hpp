// The checks of a long signal's arguments, which the Python package shares.
#pragma once

#include "carrier/line_choice.hpp"
#include "freqtrack/signal.hpp"

namespace freqtrack::detail {

LineRequest checked_request(const SignalView& signal, const SignalRequest& request,
                            const Options& options);

}  // namespace freqtrack::detail
