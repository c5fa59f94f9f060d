// The paper's law: y is Gaussian with covariance r_b (I + s z z^H), where s = r_a / r_b.
#include "echo/quadratic_law.hpp"
#include "model/law.hpp"

#ifdef FREQTRACK_TARGET_BASELINE
namespace freqtrack::detail {
namespace {

Spread to_spread(const Cisoid& echo) {
  return {echo.signal_power / echo.noise_power, 0, echo.noise_power, 1, 1, echo.background};
}

Cisoid to_cisoid(const Spread& echo) {
  return {echo.snr * echo.noise_power, echo.noise_power, echo.background};
}

double peak_variance(const Cisoid& echo, double pulses) {
  return tone_variance(echo.signal_power / echo.noise_power, pulses);
}

std::vector<Cisoid> cisoid_starts(const LagMoments& moments) {
  const double least = 1e-12 * moments.mean_power;
  return {{moments.coherent_power + least, moments.incoherent_power + least}};
}

std::vector<FitRange> cisoid_fit_ranges(const PowerScale& power) {
  // Below this, the rounding of a gate's energy would pass for noise.
  const double least = power.mean * power.dimension * std::max(8 * power.rounding, 1e-10);
  return {{1e-4 * power.mean, 1e3 * power.mean, 0.8},
          {least, 10 * power.mean, power.dimension - 1}};
}

}  // namespace

template <>
const Description<Cisoid>& describe() {
  static const Description<Cisoid> description{
      "cisoid",
      {{FREQTRACK_PARAMETER(Cisoid, signal_power), Use::fitted},
       {FREQTRACK_PARAMETER(Cisoid, noise_power), Use::fitted}},
      EchoKind::cisoid,
      to_spread,
      to_cisoid,
      peak_variance,
      cisoid_starts,
      cisoid_fit_ranges};
  return description;
}

}  // namespace freqtrack::detail
#endif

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
  [[nodiscard]] PrecisionTable<T> table(const LawSettings& settings) const {
    using D = Dual<double, kParameters>;
    const double s = std::clamp(echo.signal_power / echo.noise_power, settings.least_snr, 1e100);
    const D snr{{s, s, -s}};
    const D determinant = affine(snr, static_cast<double>(settings.pulses), 1.0);
    const D shrinkage = snr * reciprocal(determinant);
    PrecisionTable<T> result(settings, 1, settings.differentiable ? kParameters + 1 : 1,
                             settings.pulses);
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

  template <class X, class V>
  [[nodiscard]] FREQTRACK_INLINE X log_ratio(const X& form, const X& log_determinant,
                                             const X& energy, V /*dimension*/) const {
    using T = ScalarOf<V>;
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
