// The echo's parameters against clutter or coloured noise. That law is tabulated on rungs and has
// no gradient, so each parameter is searched on a ladder of its own.
#pragma once

#include "fit/descent.hpp"

namespace freqtrack::detail {

/// Moves the width, the SNR and the clutter's width to greater likelihood under the model's prior.
/// The clutter only widens, since the gates without flow have set its least width.
template <class T>
void search_echo(Descent<T>& descent, Model& model);

}  // namespace freqtrack::detail
