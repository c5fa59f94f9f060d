#include "background/covariance.hpp"

#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"
#include "support/small_matrices.hpp"

namespace freqtrack::detail {
namespace {

// Pulses. Tissue that shakes, or moves through the beam, loses its phase like a random walk. That
// spreads a little of its power over all frequencies, falling as 1 / f^2.
constexpr double kSkirtMemory = 12;
constexpr Index kLongestNoiseLag = 96;
constexpr double kLeastWhiteShare = 1e-6;  // Keeps a stop band within single precision.

/// The correlations of the autoregression with these reflection coefficients: Levinson's
/// recursion, run backwards.
std::vector<Complex> noise_correlations(const std::vector<Complex>& reflections) {
  std::vector<Complex> lags{1};
  std::vector<Complex> predictor;
  double error = 1;
  for (Index lag = 1; lag < kLongestNoiseLag && !reflections.empty(); ++lag) {
    const auto order = static_cast<Index>(predictor.size());
    Complex predicted = 0;
    for (Index i = 0; i < order; ++i) predicted += predictor[i] * lags[lag - 1 - i];
    if (order == static_cast<Index>(reflections.size())) {
      lags.push_back(predicted);
      continue;
    }
    const Complex reflection = reflections[order];
    lags.push_back(predicted + reflection * error);
    const std::vector<Complex> shorter = predictor;
    for (Index i = 0; i < order; ++i) predictor[i] -= reflection * conj(shorter[order - 1 - i]);
    predictor.push_back(reflection);
    error *= 1 - squared_modulus(reflection);
  }
  lags[0] += lags.size() > 1 ? kLeastWhiteShare : 0;
  return lags;
}

template <class Lag>
Eigen::MatrixXcd toeplitz(Index size, const Lag& lag) {
  return Eigen::MatrixXcd::NullaryExpr(size, size, [&](Index m, Index n) -> Complex {
    return m >= n ? Complex(lag(m - n)) : std::conj(Complex(lag(n - m)));
  });
}

/// Unitary, with columns that equal their own reversed conjugates.
Eigen::MatrixXcd even_and_odd(Index size) {
  Eigen::MatrixXcd basis = Eigen::MatrixXcd::Identity(size, size);
  const double half = std::sqrt(0.5);
  for (Index i = 0, j = size - 1; i < j; ++i, --j) {
    basis(i, i) = basis(j, i) = half;
    basis(i, j) = {0, half};
    basis(j, j) = {0, -half};
  }
  return basis;
}

}  // namespace

double clutter_correlation(const Background& background, Index lag) {
  const double time = std::abs(static_cast<double>(lag));
  return (1 - background.clutter_skirt) / (1 + 2 * square(kPi * background.clutter_width * time)) +
         background.clutter_skirt * std::exp(-time / kSkirtMemory);
}

Covariance::Covariance(const Background& background, Index pulses)
    : pulses_(pulses),
      size_(std::min(pulses, kLongestPart)),
      parts_((pulses + size_ - 1) / size_),
      noise_lags_(noise_correlations(background.noise_colour)) {
  const auto known = static_cast<Index>(noise_lags_.size());
  // Gates are turned until their clutter is still, and the noise turns with them.
  turn(noise_lags_.data(), known, std::polar(1.0, -2 * kPi * background.clutter_frequency));
  const Eigen::MatrixXcd basis = even_and_odd(size_);
  const auto real = [&](const auto& lag) -> Eigen::MatrixXd {
    return basis.adjoint().lazyProduct(toeplitz(size_, lag).lazyProduct(basis).eval()).real();
  };
  const Eigen::MatrixXd noise = real([&](Index lag) { return lag < known ? noise_lags_[lag] : 0; });
  const Eigen::MatrixXd clutter =
      real([&](Index lag) { return clutter_correlation(background, lag); });
  const auto [powers, directions] = eigenpairs_of(noise);
  const Eigen::MatrixXd whitener = directions * powers.cwiseSqrt().cwiseInverse().asDiagonal();
  const auto [shares, shapes] =
      eigenpairs_of(whitener.transpose().lazyProduct(clutter.lazyProduct(whitener).eval()));
  const Eigen::MatrixXd vectors = whitener.lazyProduct(shapes);
  const auto flat = [&](const Eigen::MatrixXd& columns) {
    const Eigen::MatrixXcd matrix = basis.lazyProduct(columns.cast<Complex>());
    return std::vector<Complex>(matrix.data(), matrix.data() + matrix.size());
  };
  analysis_ = flat(vectors);
  synthesis_ = flat(noise.lazyProduct(vectors));
  for (const double share : shares)
    eigenvalues_.push_back(background.clutter_power > 0 ? std::max(share, 0.0) : 0);
  for (const double power : powers) noise_log_determinant_ += std::log(power);
}

int Covariance::parity(Index i) const {
  const auto vector = Eigen::Map<const Eigen::VectorXcd>(analysis(i), size_);
  if (noise_lags_.size() > 1) return 0;
  return int{vector.imag().norm() < 1e-9} - int{vector.real().norm() < 1e-9};
}

// The spectrum is the echo's times the noise's, so the correlations are their convolution.
void Covariance::echo_lags(double frequency, const std::vector<double>& shape,
                           Complex* lags) const {
  const auto reach = static_cast<Index>(noise_lags_.size());
  std::array<Complex, kLongestNoiseLag + kLongestPart> own{};
  std::copy_n(shape.begin(), reach + size_, own.begin());
  turn(own.data(), reach + size_, std::polar(1.0, 2 * kPi * frequency));
  const auto own_at = [&](Index lag) { return lag >= 0 ? own[lag] : conj(own[-lag]); };
  for (Index lag = 0; lag < size_; ++lag) {
    lags[lag] = own[lag] * noise_lags_[0].real();
    for (Index k = 1; k < reach; ++k) {
      // A triangular window keeps the spectrum of the shortened correlations positive.
      const Complex noise =
          noise_lags_[k] * (1 - static_cast<double>(k) / static_cast<double>(reach));
      lags[lag] += times(noise, own_at(lag - k)) + times(conj(noise), own[lag + k]);
    }
  }
}

std::vector<double> Covariance::echo_covariances(double width, Index states) const {
  std::vector<double> shape(noise_lags_.size() + size_);
  for (std::size_t lag = 0; lag < shape.size(); ++lag) {
    shape[lag] = std::exp(std::max(-2 * square(kPi * width * static_cast<double>(lag)), -100.0));
  }
  // Each entry is linear in the real and imaginary parts of the correlations.
  Eigen::MatrixXd lags(states, 2 * size_);
  std::array<Complex, kLongestPart> own{};
  for (Index p = 0; p < states; ++p) {
    echo_lags((static_cast<double>(p) + 0.5) / static_cast<double>(states), shape, own.data());
    for (Index lag = 0; lag < size_; ++lag) {
      lags(p, 2 * lag) = own[lag].real();
      lags(p, 2 * lag + 1) = own[lag].imag();
    }
  }
  Eigen::MatrixXd by_lag(2 * size_, size_ * (size_ + 1) / 2);
  for (Index i = 0, entry = 0; i < size_; ++i) {
    for (Index j = 0; j <= i; ++j, ++entry) {
      for (Index lag = 0; lag < size_; ++lag) {
        const Complex sum = inner_product(analysis(i) + lag, analysis(j), size_ - lag);
        by_lag(2 * lag, entry) = (lag == 0 ? 1 : 2) * sum.real();
        by_lag(2 * lag + 1, entry) = lag == 0 ? 0 : -2 * sum.imag();
      }
    }
  }
  std::vector<double> entries(states * by_lag.cols());
  Eigen::MatrixXd::Map(entries.data(), states, by_lag.cols()) = lags.lazyProduct(by_lag);
  return entries;
}

}  // namespace freqtrack::detail
