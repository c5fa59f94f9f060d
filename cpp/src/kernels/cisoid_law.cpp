// The paper's law: y is Gaussian with covariance r_b (I + s z z^H), where s = r_a / r_b.
#include "kernels/quadratic_law.hpp"

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

struct CisoidDensity {
  static constexpr int kParameters = 2;
  static constexpr int kNoiseParameter = 1;

  Cisoid echo;

  [[nodiscard]] double noise_power() const { return echo.noise_power; }

  /// P = I - s / (1 + N s) 1 1^T, and det R = 1 + N s.
  template <class T>
  [[nodiscard]] PrecisionLadder<T> ladder(const LawSettings& settings) const {
    using D = Dual<double, kParameters>;
    const double s = std::clamp(echo.signal_power / echo.noise_power, settings.least_snr, 1e100);
    const D snr{{s, s, -s}};
    const D determinant = affine(snr, static_cast<double>(settings.pulses), 1.0);
    const D shrinkage = snr * reciprocal(determinant);
    PrecisionLadder<T> result(settings.pulses, 1, settings.differentiable ? kParameters + 1 : 1);
    for (Index set = 0; set < result.sets(); ++set) {
      T* entries = result.base(0, set);
      entries[result.kLogDeterminant] = static_cast<T>(logarithm(determinant).part[set]);
      for (Index lag = 0; lag < settings.pulses; ++lag) {
        const D value = affine(shrinkage, -1.0, lag == 0 ? 1.0 : 0.0);
        std::fill_n(entries + result.entry(lag, 0), result.distinct(lag),
                    static_cast<T>(value.part[set]));
      }
    }
    return result;
  }

  template <class X, class T>
  [[nodiscard]] FREQTRACK_INLINE X log_ratio(const X& form, const X& log_determinant,
                                             const X& energy, T /*dimension*/) const {
    return energy * affine(form, T(-1), T(1)) - log_determinant;
  }

  [[nodiscard]] Dual<double, 1> noise_log_density(double energy, double dimension) const {
    return {{-energy - dimension * std::log(kPi * echo.noise_power), energy - dimension}};
  }
};

}  // namespace

template <class T>
std::unique_ptr<EchoLaw<T>> make_law(const Cisoid& echo, const LawSettings& settings) {
  return make_quadratic_law<T>(CisoidDensity{echo}, settings);
}

template std::unique_ptr<EchoLaw<float>> make_law(const Cisoid&, const LawSettings&);
template std::unique_ptr<EchoLaw<double>> make_law(const Cisoid&, const LawSettings&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
