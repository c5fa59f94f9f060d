#include "components/mixture.hpp"

#include <algorithm>

#include "support/cycles.hpp"

namespace freqtrack::detail {

// Cholesky's factorization with pivots, which may stop early.
Mixture::Mixture(std::vector<double> times, const std::vector<double>& widths, double noise,
                 double tolerance)
    : times_(std::move(times)), noise_(noise) {
  const auto pulses = static_cast<Index>(times_.size());
  for (std::size_t k = 0; k < widths.size(); ++k) {
    const std::size_t first = shapes_.size();
    std::vector<double> left(pulses, 1);
    for (Index pivot = pulses / 2; left[pivot] > tolerance;
         pivot = std::max_element(left.begin(), left.end()) - left.begin()) {
      const std::size_t own = shapes_.size();
      const double scale = 1 / std::sqrt(left[pivot]);
      for (Index n = 0; n < pulses; ++n) {
        double value = std::exp(-2 * square(kPi * widths[k] * (times_[n] - times_[pivot])));
        for (std::size_t before = first; before < own; before += pulses)
          value -= shapes_[before + n] * shapes_[before + pivot];
        shapes_.push_back(value * scale);
        left[n] -= square(value * scale);
      }
      owner_.push_back(static_cast<Index>(k));
    }
  }
  phasors_.resize(widths.size() * pulses);
  columns_.resize(shapes_.size());
  factor_.resize(owner_.size() * owner_.size());
  amounts_.resize(owner_.size());
}

double Mixture::split(const Complex* y, const Component* components, Complex* echoes) {
  const auto pulses = static_cast<Index>(times_.size());
  const auto rank = static_cast<Index>(owner_.size());
  for (Index k = 0; k * pulses < static_cast<Index>(phasors_.size()); ++k) {
    Complex* phasor = &phasors_[k * pulses];
    phasor[0] = std::sqrt(static_cast<double>(components[k].power));
    Complex step;
    for (Index n = 1; n < pulses; ++n) {
      const double interval = times_[n] - times_[n - 1];
      if (n == 1 || interval != times_[n - 1] - times_[n - 2])
        step = std::polar(1.0, 2 * kPi * components[k].frequency * interval);
      phasor[n] = times(phasor[n - 1], step);
    }
  }
  double log_determinant = static_cast<double>(pulses - rank) * std::log(noise_);
  double explained = 0;
  for (Index i = 0; i < rank; ++i) {
    Complex* column = &columns_[i * pulses];
    for (Index n = 0; n < pulses; ++n)
      column[n] = shapes_[i * pulses + n] * phasors_[owner_[i] * pulses + n];
    Complex* row = &factor_[i * rank];
    for (Index j = 0; j < i; ++j) {
      const Complex* other = &factor_[j * rank];
      row[j] =
          (inner_product(column, &columns_[j * pulses], pulses) - inner_product(other, row, j)) *
          other[j].real();
    }
    const double pivot = noise_ + std::max(energy_of(column, pulses) - energy_of(row, i), 0.0);
    log_determinant += std::log(pivot);
    row[i] = 1 / std::sqrt(pivot);  // The diagonal is kept inverted.
    Complex amount = inner_product(column, y, pulses);
    for (Index j = 0; j < i; ++j) amount -= times(row[j], amounts_[j]);
    amounts_[i] = amount * row[i].real();
    explained += squared_modulus(amounts_[i]);
  }
  std::fill_n(echoes, phasors_.size(), 0.0);
  for (Index i = rank - 1; i >= 0; --i) {
    const Complex amount = amounts_[i] * factor_[i * rank + i].real();
    for (Index j = 0; j < i; ++j) amounts_[j] -= times(conj(factor_[i * rank + j]), amount);
    for (Index n = 0; n < pulses; ++n)
      echoes[owner_[i] * pulses + n] += times(columns_[i * pulses + n], amount);
  }
  return -(energy_of(y, pulses) - explained) / noise_ - log_determinant -
         static_cast<double>(pulses) * std::log(kPi);
}

}  // namespace freqtrack::detail
