// Whether the data are of two kinds, such as rest and swing or laminar and turbulent flow.
//
// Two guesses, one calmer and one livelier than the common model, part the sample between them by
// how well each predicts a gate from its neighbours. Each is then fitted to its own part, and is
// kept if the two then predict clearly better.
#pragma once

#include <functional>
#include <vector>

#include "fit/sample.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// Fits a part of the sample, from a start.
using PartFit = std::function<Model(Sample part, const Model& start)>;

/// The calm regime and the lively one, or nothing if the common model serves about as well.
template <class T>
std::vector<Model> fit_regimes(const Sample& sample, const Model& common, const Options& options,
                               const PartFit& fit_part, Team& team);

}  // namespace freqtrack::detail
