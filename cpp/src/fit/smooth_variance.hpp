// The smooth prior's variance, by Laplace's approximation of the evidence:
//   -log evidence = criterion at its minimum + log det(Hessian) / 2 - log det(penalty) / 2
#pragma once

#include "echo/echo_law.hpp"
#include "fit/sample.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

struct SmoothChoice {
  double variance = 0;
  double neg_log = 0;  ///< Of the sample, comparable with a chain's.
};

/// The smooth prior's variance of greatest evidence, by Laplace's approximation about the tracks
/// that `guide` gives. No lattice of affordable size resolves the slopes of a stiff track.
/// The search starts at `guess`, and goes above it only if it may. `scatter` bounds how far the
/// gates may lie off the track, as `relative_scatter` gives it.
template <class T>
SmoothChoice choose_smooth_variance(const Sample& sample, const Model& guide,
                                    const LawSettings& settings, double guess, bool may_loosen,
                                    double scatter, Team& team);

}  // namespace freqtrack::detail
