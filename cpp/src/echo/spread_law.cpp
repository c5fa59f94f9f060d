// The law of the direction u = y / |y| of an echo with a Gaussian spectrum, given its power:
//   R[m, n] = s exp(-2 (pi width (m - n))^2) exp(2j pi nu (m - n)) + delta(m, n)
//   p(u | nu) / p(u | noise) = eps + (1 - eps) (u^H R^-1 u)^-M / det R
// M is the dimension, and s grows from zero at the noise floor to `snr`.
#include "echo/direction_law.hpp"
#include "echo/gate_snr.hpp"
#include "model/law.hpp"
#include "support/require.hpp"

#ifdef FREQTRACK_TARGET_BASELINE
namespace freqtrack::detail {
namespace {

Spread itself(const Spread& echo) { return echo; }

double peak_variance(const Spread& echo, double pulses) {
  return tone_variance(echo.snr, pulses) + echo.width / (8 * std::sqrt(kPi) * pulses);
}

std::vector<Spread> starts(const LagMoments& moments) {
  // Width and noise are each given about half of the lost coherence.
  const double coherence = std::clamp(moments.coherence, 0.3, 1 - 1e-6);
  const double width = std::sqrt(variance_of_concentration(coherence) / 2);
  const double snr = 2 * coherence / (1 - coherence);
  const double floor =
      std::clamp(moments.median_incoherent_power, 1e-6 * moments.low_power, moments.low_power);
  // A common noise floor under all gates; or gain that varies, so that power says nothing.
  std::vector<Spread> echoes{{100 * snr, width, floor},
                             {snr, width, 0.1 * moments.lowest_power / snr}};
  const double narrow = 0.05 / static_cast<double>(moments.pulses);
  if (moments.tone_snr) echoes.push_back({*moments.tone_snr, narrow, 1e-3 * moments.lowest_power});
  return echoes;
}

// A small, weak sample fits some odd laws as well as the true one, and they track far worse: one
// with no noise floor, one whose floor is above most gates, and one that is too narrow.
std::vector<FitRange> fit_ranges(const PowerScale& power) {
  const Usual snr{30, 1, 0};
  const Usual width{0.2, 2, 0};
  const Usual noise{power.median / 2, 2, 3};
  return {{0.02 / power.dimension, kMostSummedSnr / power.dimension, 0.02, snr},
          {std::min(1e-4, 0.005 / power.dimension), 0.3, 0.3 * power.dimension, width},
          {1e-6 * power.lowest, 100 * power.mean, 0.08 * power.dimension, noise}};
}

void check(const Spread& echo) {
  if (echo.tone) check_positive("noise_power", echo.noise_power);
}

}  // namespace

template <>
const Description<Spread>& describe() {
  static const Description<Spread> description{
      "spread",
      {{FREQTRACK_PARAMETER(Spread, snr), Use::fitted},
       {FREQTRACK_PARAMETER(Spread, width), Use::fitted, 0, 1},
       {FREQTRACK_PARAMETER(Spread, noise_power), Use::fitted_unless_zero},
       {FREQTRACK_PARAMETER(Spread, oversampling), Use::measured, 1, kMaxPulses},
       {FREQTRACK_PARAMETER(Spread, line_oversampling), Use::measured, 1, kMaxPulses},
       {FREQTRACK_PARAMETER(Spread, local_width), Use::flag, 0, 1},
       {FREQTRACK_PARAMETER(Spread, tone), Use::flag, 0, 1},
       {FREQTRACK_PARAMETER(Spread, second_echo), Use::flag, 0, 1}},
      EchoKind::spread,
      itself,
      itself,
      peak_variance,
      starts,
      fit_ranges,
      check};
  return description;
}

}  // namespace freqtrack::detail
#endif

FREQTRACK_TARGET_BEGIN
namespace freqtrack::detail::FREQTRACK_ISA {
namespace {

constexpr double kMostSnr = 1e8;  // Levinson's recursion stays accurate up to here.

/// By the logarithms of the snr and of the width.
using D = Dual<double, 2>;

/// The prediction filter of a symmetric Toeplitz matrix, by Levinson's recursion. Beyond the
/// lags that are given, the matrix continues as their autoregression does.
struct Predictor {
  Predictor(const std::vector<D>& covariance, Index pulses) : filter(pulses + 1) {
    const auto size = static_cast<Index>(covariance.size());
    filter[0] = D{{1, 0, 0}};
    D error = covariance[0];
    log_determinant = logarithm(error);
    for (Index order = 1; order < size; ++order) {
      D residual{};
      for (Index i = 0; i < order; ++i) residual = residual - filter[i] * covariance[order - i];
      const D reflection = residual * reciprocal(error);
      for (Index i = 0, j = order; i <= j; ++i, --j) {
        const D low = filter[i] + reflection * filter[j];
        filter[j] = filter[j] + reflection * filter[i];
        filter[i] = low;
      }
      error = error - reflection * residual;
      log_determinant = log_determinant + logarithm(error);
    }
    log_determinant =
        log_determinant + D{{static_cast<double>(pulses - size), 0, 0}} * logarithm(error);
    inverse_error = reciprocal(error);
  }

  std::vector<D> filter;
  D inverse_error{};
  D log_determinant{};
};

struct SpreadDensity {
  static constexpr int kParameters = 3;
  static constexpr int kNoiseParameter = 2;

  Spread echo;

  [[nodiscard]] double noise_power() const { return echo.noise_power > 0 ? echo.noise_power : 1; }

  [[nodiscard]] D snr_at(double relative_power, const LawSettings& settings) const {
    const double snr = std::min(echo.snr, kMostSnr);
    const Index dimension = settings.pulses - settings.clutter - 1;
    const double share = echo.noise_power > 0 ? snr_share(snr, relative_power, dimension) : 1;
    if (snr * share < settings.least_snr) return D{{settings.least_snr, 0, 0}};
    return D{{snr * share, snr * share * share, 0}};
  }

  template <class T>
  [[nodiscard]] PrecisionTable<T> table(const LawSettings& settings) const {
    using Table = PrecisionTable<T>;
    const std::vector<double> widths =
        settings.times.empty() ? widths_of(echo, settings.pulses) : std::vector{echo.width};
    const Index nodes = echo.noise_power > 0 ? Table::kNodes : 1;
    Table result(
        settings, nodes * static_cast<Index>(widths.size()),
        settings.differentiable ? kParameters + 1 : 1,
        settings.times.empty() ? significant_lags(echo, settings.pulses) : settings.pulses);
    for (Index i = 0; i * nodes < result.nodes(); ++i) {
      fill_nodes(widths[i], i * nodes, nodes, settings, result);
    }
    return result;
  }

  template <class T>
  void fill_nodes(double width, Index first, Index nodes, const LawSettings& settings,
                  PrecisionTable<T>& result) const {
    using Table = PrecisionTable<T>;
    const Index lags = settings.times.empty() ? result.lags() : settings.times.back() + 1;
    std::vector<D> correlation(lags);
    for (Index lag = 0; lag < lags; ++lag) {
      const double exponent = -2 * square(kPi * width * static_cast<double>(lag));
      const double value = exponent > -100 ? std::exp(exponent) : 0;
      correlation[lag] = D{{value, 0, 2 * exponent * value}};
    }
    std::vector<D> covariance(lags);
    for (Index node = 0; node < nodes; ++node) {
      // The lowest two nodes are alike, so that the law is flat below them, as it is at the top.
      const double above_noise = static_cast<double>(std::max<Index>(node, 1)) - Table::kNoiseNode;
      const D snr = snr_at(std::exp(above_noise / Table::kNodesPerLog), settings);
      for (Index lag = 0; lag < lags; ++lag) covariance[lag] = snr * correlation[lag];
      covariance[0].part[0] += 1;
      if (settings.times.empty()) {
        fill_node(Predictor(covariance, settings.pulses), settings.pulses, first + node, result);
      } else {
        fill_uneven_node(covariance, settings.times, first + node, result);
      }
      if (node > 0) link_nodes(first + node - 1, result);
    }
  }

  /// The Gohberg-Semencul formula, along each diagonal.
  template <class T>
  static void fill_node(const Predictor& predictor, Index pulses, Index node,
                        PrecisionTable<T>& table) {
    const auto& a = predictor.filter;
    const Index sets = std::min<Index>(table.sets(), 3);
    for (Index set = 0; set < sets; ++set) {
      table.base(node, set)[table.kLogDeterminant] =
          static_cast<T>(predictor.log_determinant.part[set]);
    }
    for (Index lag = 0; lag < pulses; ++lag) {
      D sum{};
      for (Index n = 0; n < table.distinct(lag); ++n) {
        sum = sum + a[n + lag] * a[n] - a[pulses - n - lag] * a[pulses - n];
        const D value = sum * predictor.inverse_error;
        for (Index set = 0; set < sets; ++set) {
          table.base(node, set)[table.entry(lag, n)] = static_cast<T>(value.part[set]);
        }
      }
    }
  }

  /// Gauss-Jordan sweeps on the lower triangle, which leave minus the inverse.
  template <class T>
  static void fill_uneven_node(const std::vector<D>& covariance, const std::vector<Index>& times,
                               Index node, PrecisionTable<T>& table) {
    const auto size = static_cast<Index>(times.size());
    std::vector<D> matrix(size * size);
    const auto at = [&](Index i, Index j) -> D& {
      return matrix[std::max(i, j) * size + std::min(i, j)];
    };
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j <= i; ++j) at(i, j) = covariance[times[i] - times[j]];
    }
    D log_determinant{};
    std::vector<D> column(size);
    for (Index k = 0; k < size; ++k) {
      for (Index i = 0; i < size; ++i) column[i] = at(i, k);
      const D inverse = reciprocal(column[k]);
      log_determinant = log_determinant + logarithm(column[k]);
      for (Index i = 0; i < size; ++i) {
        const D factor = column[i] * inverse;
        for (Index j = 0; j <= i; ++j)
          matrix[i * size + j] = matrix[i * size + j] - factor * column[j];
      }
      for (Index i = 0; i < size; ++i) at(i, k) = column[i] * inverse;
      at(k, k) = D{} - inverse;
    }
    for (Index set = 0; set < std::min<Index>(table.sets(), 3); ++set) {
      T* entries = table.base(node, set);
      entries[table.kLogDeterminant] = static_cast<T>(log_determinant.part[set]);
      for (Index i = 0; i < size; ++i) {
        for (Index j = 0; j <= i; ++j)
          entries[table.entry(i - j, j)] = -static_cast<T>(at(i, j).part[set]);
      }
    }
  }

  /// A greater noise power moves every gate down the table.
  template <class T>
  static void link_nodes(Index node, PrecisionTable<T>& table) {
    for (Index set = 0; set < std::min<Index>(table.sets(), 3); ++set) {
      T* rise = table.rise(node, set);
      const T* lower = table.base(node, set);
      const T* upper = table.base(node + 1, set);
      for (Index e = 0; e < table.entries(); ++e) rise[e] = upper[e] - lower[e];
    }
    for (Index e = 0; e < table.entries() && table.sets() > 1; ++e) {
      table.base(node, 1 + kNoiseParameter)[e] = -T(table.kNodesPerLog) * table.rise(node, 0)[e];
    }
  }

  template <class X, class V>
  [[nodiscard]] FREQTRACK_INLINE X log_ratio(const X& form, const X& log_determinant,
                                             const X& /*energy*/, V dimension) const {
    using T = ScalarOf<V>;
    const X odds = affine(logarithm(above_rounding(form)), -dimension, T(kLogEchoOdds));
    return affine(softplus(odds - log_determinant), T(1), T(kLogOutlierShare));
  }

  /// The direction of noise is uniform, and the density is taken relative to that.
  static Dual<double, 1> noise_log_density(double /*energy*/, double /*dimension*/) { return {}; }
};

}  // namespace

template <>
std::unique_ptr<EchoLaw<float>> make_law(const Spread& echo, const LawSettings& settings) {
  return make_quadratic_law<float, SpreadDensity, DirectionLaw<float, SpreadDensity>>({echo},
                                                                                      settings);
}

template <>
std::unique_ptr<EchoLaw<double>> make_law(const Spread& echo, const LawSettings& settings) {
  return make_quadratic_law<double, SpreadDensity, DirectionLaw<double, SpreadDensity>>({echo},
                                                                                        settings);
}

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
