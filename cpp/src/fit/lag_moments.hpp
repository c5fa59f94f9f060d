// What the lag statistics of a sample say, without a chain.
#pragma once

#include <vector>

#include "fit/sample.hpp"
#include "freqtrack/fit.hpp"

namespace freqtrack::detail {

/// Gates to one independent sample. It needs a sample of step one.
double measure_oversampling(const Sample& sample);

struct Starts {
  std::vector<Echo> echoes;  ///< The fit begins at the likeliest.
  double step_variance = 0;  ///< Between neighbours in the sample.
};

Starts starts_from_moments(const Sample& sample, EchoKind kind);

/// Whether the gates' spectra are a few lines each. A short ensemble cannot show it.
bool has_few_scatterers(const Sample& sample, double width);

}  // namespace freqtrack::detail
