// Maximum likelihood of the echo and the prior, along the gates or across the lines.
#pragma once

#include "fit/sample.hpp"
#include "freqtrack/fit.hpp"
#include "support/team.hpp"

namespace freqtrack::detail {

struct AxisResult {
  Fit fit;
  double oversampling = 1;  ///< Along that axis.
  Index gates = 0;          ///< That the fit used.
};

/// The fit along one axis. The fitted echo has the source's background.
template <class T>
AxisResult fit_axis(const Source& source, Axis axis, const FitRequest& request,
                    const Options& options, Team& team);

}  // namespace freqtrack::detail
