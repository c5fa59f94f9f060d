// A grid coarser than the likelihood's peak passes its own rounding off as width or noise. An echo
// law is free of that if it is fitted on a state at zero, to a sample whose track has been turned
// to zero.
#pragma once

#include "fit/descent.hpp"

namespace freqtrack::detail {

/// It leaves a model that the grid resolves as it is, and the paper's too. `scatter` is that of
/// `choose_smooth_variance`.
template <class T>
void refit_off_grid(const Descent<T>& descent, typename Descent<T>::Free free, double scatter,
                    Model& model);

}  // namespace freqtrack::detail
