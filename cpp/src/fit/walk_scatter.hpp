// A walk takes scatter for steps. True steps add up from gate to gate and scatter does not, so
// every second gate tells them apart.
#pragma once

#include "fit/sample.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

/// The model's walk, stiffened by what scatter explains of its steps.
template <class T>
Walk without_scatter(const Sample& sample, const Model& model, const Options& options, Team& team);

}  // namespace freqtrack::detail
