// The choice between the walk and the smooth prior. The latter's evidence is the better of two
// lower estimates: the lattice's, which is too loose for a stiff track, and Laplace's, which misses
// the other folds of a weak one.
#pragma once

#include "fit/descent.hpp"

namespace freqtrack::detail {

/// Replaces the fitted `walk` if the smooth prior is likelier, or is `forced`. `scatter` is that of
/// `choose_smooth_variance`.
template <class T>
void consider_smooth(Descent<T>& descent, typename Descent<T>::Free free, bool forced,
                     double scatter, typename Descent<T>::Result& walk);

}  // namespace freqtrack::detail
