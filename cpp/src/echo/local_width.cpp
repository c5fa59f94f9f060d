#include "echo/local_width.hpp"

#include <algorithm>
#include <cmath>

#include "support/cycles.hpp"

namespace freqtrack::detail {
namespace {

constexpr double kWidestLocal = 0.35;
constexpr double kSamplesEitherSide = 40;  // Either side, which gives a width to about a tenth.

/// The loss that pulses of unit power show. It is less than 1 - rho^2, since their own lag one is
/// fitted to them.
double expected_loss(double width, Index pulses) {
  const auto squared_correlation = [&](double lag) {
    return std::exp(-square(2 * kPi * width * lag));
  };
  const auto pairs = static_cast<double>(pulses - 1);
  double fitted = 1 / pairs;
  for (Index lag = 1; lag + 1 < pulses; ++lag) {
    const auto time = static_cast<double>(lag);
    fitted += 2 * (pairs - time) * squared_correlation(time) / square(pairs);
  }
  return (1 - squared_correlation(1)) / (1 + fitted);
}

}  // namespace

std::vector<double> widths_of(const Spread& echo, Index pulses) {
  if (!echo.local_width || echo.noise_power == 0 ||
      coherent_pulses(echo, pulses) > kMostPulsesForLocalWidth) {
    return {echo.width};
  }
  std::vector<double> widths(kWidthFactors.begin(), kWidthFactors.end());
  for (double& width : widths)
    width = std::min(width * echo.width, std::max(kWidestLocal, echo.width));
  return widths;
}

WidthMeter::WidthMeter(const Spread& echo, Index pulses, int degree)
    : cleaner_(echo, pulses, degree),
      noise_power_(echo.noise_power),
      coherent_share_(echo.snr / (1 + echo.snr)),
      reach_(std::lround(std::sqrt(echo.oversampling) *
                         std::max(kSamplesEitherSide / static_cast<double>(pulses), 4.0))),
      samples_a_gate_(static_cast<double>(pulses - 1) / (2 * echo.oversampling)) {
  for (std::size_t i = 0; i < kWidthFactors.size(); ++i) {
    expected_[i] = expected_loss(kWidthFactors[i] * echo.width, pulses);
  }
}

void WidthMeter::measure(const GateRun& run, std::uint8_t* choice, Loss* scratch) const {
  GatePulses pulses;
  Complex* y = pulses.data();
  const Index pairs = run.pulses - 1;
  const double unit = 1 / (noise_power_ * static_cast<double>(pairs));
  const double noise_loss = 1 / (1 + 1 / static_cast<double>(pairs));
  for (Index t = 0; t < run.gates; ++t) {
    const double energy = cleaner_.clean(run, t, y);
    const double power = (energy - (squared_modulus(y[0]) + squared_modulus(y[pairs])) / 2) * unit;
    scratch[t] = {};
    if (!(power > 1e-30 && power < 1e30)) continue;
    const double coherent = square(std::max(1 - 1 / power, 0.0) * coherent_share_);
    const double lag_one = squared_modulus(inner_product(y, y + 1, pairs) * (unit / power));
    // A strong gate counts for more than a weak one, but must not decide alone.
    const double weight = std::sqrt(power);
    scratch[t] = {weight * (1 - lag_one), weight * (1 - coherent) * noise_loss, weight * coherent,
                  1};
  }
  for (Index t = 0; t < run.gates; ++t) {
    Loss sum{};
    for (Index i = std::max<Index>(t - reach_, 0); i <= std::min(t + reach_, run.gates - 1); ++i) {
      if (i == t) continue;
      sum = {sum.measured + scratch[i].measured, sum.from_noise + scratch[i].from_noise,
             sum.echo + scratch[i].echo, sum.gates + scratch[i].gates};
    }
    const double usual = expected_[1];
    double loss = usual;
    if (sum.echo > 0) {
      const double doubt =
          square(std::min(sum.measured, sum.from_noise + usual * sum.echo) / (usual * sum.echo)) /
          (sum.gates * samples_a_gate_);
      loss += ((sum.measured - sum.from_noise) / sum.echo - usual) / (1 + 4 * doubt);
    }
    choice[t] = 0;
    for (std::size_t i = 1; i < expected_.size(); ++i) {
      if (loss * std::abs(loss) > expected_[i - 1] * expected_[i]) ++choice[t];
    }
  }
}

}  // namespace freqtrack::detail
