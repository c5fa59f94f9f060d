#include "components/mixture.hpp"

#include <algorithm>

#include "support/cycles.hpp"

namespace freqtrack::detail {

// Cholesky's factorization with pivots, which may stop early.
Mixture::Mixture(std::vector<double> times, const std::vector<double>& widths, double noise,
                 double tolerance)
    : times(std::move(times)), noise(noise), echoes(static_cast<Index>(widths.size())) {
  const Index pulses = this->pulses();
  for (std::size_t k = 0; k < widths.size(); ++k) {
    const std::size_t first = shapes.size();
    std::vector<double> left(pulses, 1);
    for (Index pivot = pulses / 2; left[pivot] > tolerance;
         pivot = std::max_element(left.begin(), left.end()) - left.begin()) {
      const std::size_t own = shapes.size();
      const double scale = 1 / std::sqrt(left[pivot]);
      for (Index n = 0; n < pulses; ++n) {
        double value =
            std::exp(-2 * square(kPi * widths[k] * (this->times[n] - this->times[pivot])));
        for (std::size_t before = first; before < own; before += pulses)
          value -= shapes[before + n] * shapes[before + pivot];
        shapes.push_back(value * scale);
        left[n] -= square(value * scale);
      }
      owner.push_back(static_cast<Index>(k));
    }
  }
  constexpr Index kMostLanes = 8;
  scratch =
      Buffer<double>(2 * kMostLanes * ((1 + echoes + rank()) * pulses + rank() * (rank() + 1)));
}

void Mixture::split(const Complex* y, const Component* components, Index gates, Complex* means,
                    double* log_density) {
  FREQTRACK_KERNEL(split_gates(*this, y, components, gates, means, log_density));
}

}  // namespace freqtrack::detail
