// The echo's parameters against clutter or coloured noise. That law is tabulated on nodes and has
// no gradient, so each parameter is searched in steps of a fixed ratio.
#pragma once

#include "fit/descent.hpp"

namespace freqtrack::detail {

/// Moves the echo's parameters to greater likelihood under the model's prior. If gates without
/// flow have `measured` the background, it keeps their noise, and their clutter's width only grows.
template <class T>
void search_echo(Descent<T>& descent, bool measured, Model& model);

/// The same for a spread echo's own width and SNR alone.
template <class T>
void search_spread(Descent<T>& descent, Model& model);

}  // namespace freqtrack::detail
