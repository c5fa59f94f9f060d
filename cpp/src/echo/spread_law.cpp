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

/// The same, with a lane for each of several nodes of the table.
using Nodes = Dual<Vec<double>, 2>;

/// The prediction filter of a symmetric Toeplitz matrix, by Levinson's recursion. Beyond the
/// lags that are given, the matrix continues as their autoregression does.
struct Predictor {
  explicit Predictor(Index pulses) : pulses(pulses), filter(pulses + 1) {}

  void solve(const Nodes* covariance, Index lags) {
    for (Index i = 0; i <= pulses; ++i) filter[i] = Nodes{};
    filter[0].part[0] += 1;
    Nodes error = covariance[0];
    log_determinant = logarithm(error);
    for (Index order = 1; order < lags; ++order) {
      Nodes residual{};
      for (Index i = 0; i < order; ++i) residual = residual - filter[i] * covariance[order - i];
      const Nodes reflection = residual * reciprocal(error);
      for (Index i = 0, j = order; i <= j; ++i, --j) {
        const Nodes low = filter[i] + reflection * filter[j];
        filter[j] = filter[j] + reflection * filter[i];
        filter[i] = low;
      }
      error = error - reflection * residual;
      log_determinant = log_determinant + logarithm(error);
    }
    log_determinant =
        log_determinant + affine(logarithm(error), static_cast<double>(pulses - lags), 0.0);
    inverse_error = reciprocal(error);
  }

  Nodes inverse_error{};
  Nodes log_determinant{};
  Index pulses;
  Buffer<Nodes> filter;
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
    const Index nodes = echo.noise_power > 0 ? Table::kNodes : 1;
    Table result(
        settings, nodes, settings.differentiable ? kParameters + 1 : 1,
        settings.times.empty() ? significant_lags(echo, settings.pulses) : settings.pulses);
    std::vector<D> snrs(nodes);
    for (Index node = 0; node < nodes; ++node) {
      // The lowest two nodes are alike, so that the law is flat below them, as it is at the top.
      const double above_noise = static_cast<double>(std::max<Index>(node, 1)) - Table::kNoiseNode;
      snrs[node] = snr_at(std::exp(above_noise / Table::kNodesPerLog), settings);
    }
    const Index lags = settings.times.empty() ? result.lags() : settings.times.back() + 1;
    const std::vector<D> correlation = correlation_of(echo.width, lags);
    if (settings.times.empty()) fill_nodes(snrs, correlation, settings.pulses, result);
    for (Index node = 0; node < nodes && !settings.times.empty(); ++node)
      fill_uneven_node(snrs[node], correlation, settings.times, node, result);
    for (Index node = 0; node + 1 < nodes; ++node) link_nodes(node, result);
    return result;
  }

  static std::vector<D> correlation_of(double width, Index lags) {
    std::vector<D> correlation(lags);
    for (Index lag = 0; lag < lags; ++lag) {
      const double exponent = -2 * square(kPi * width * static_cast<double>(lag));
      const double value = exponent > -100 ? std::exp(exponent) : 0;
      correlation[lag] = D{{value, 0, 2 * exponent * value}};
    }
    return correlation;
  }

  /// One node for each SNR.
  template <class T>
  static void fill_nodes(const std::vector<D>& snrs, const std::vector<D>& correlation,
                         Index pulses, PrecisionTable<T>& table) {
    const auto nodes = static_cast<Index>(snrs.size());
    Predictor predictor(pulses);
    Buffer<Nodes> covariance(table.lags());
    for (Index node = 0; node < nodes; node += kLanes<double>) {
      Nodes snr{};
      for (Index lane = 0; lane < kLanes<double>; ++lane) {
        for (int i = 0; i < 2; ++i)
          snr.part[i][lane] = snrs[std::min(node + lane, nodes - 1)].part[i];
      }
      for (Index lag = 0; lag < table.lags(); ++lag)
        covariance[lag] = snr * Nodes{{splat(correlation[lag].part[0]), Vec<double>{},
                                       splat(correlation[lag].part[2])}};
      covariance[0].part[0] += 1;
      predictor.solve(covariance.data(), table.lags());
      store_nodes(predictor, node, std::min(kLanes<double>, nodes - node), table);
    }
  }

  /// The Gohberg-Semencul formula, along each diagonal.
  template <class T>
  static void store_nodes(const Predictor& predictor, Index first, Index count,
                          PrecisionTable<T>& table) {
    const Nodes* a = predictor.filter.data();
    const Index pulses = predictor.pulses;
    const Index sets = std::min<Index>(table.sets(), 3);
    const Index node_size = 2 * table.stride();
    const auto put = [&](Index entry, const Nodes& value) {
      for (Index set = 0; set < sets; ++set) {
        T own[kLanes<double>];
        store_converted(own, value.part[set]);
        T* place = table.base(first, set) + entry;
        for (Index lane = 0; lane < count; ++lane) place[lane * node_size] = own[lane];
      }
    };
    put(table.kLogDeterminant, predictor.log_determinant);
    for (Index lag = 0; lag < table.lags(); ++lag) {
      Nodes sum{};
      for (Index n = 0; n < table.distinct(lag); ++n) {
        sum = sum + a[n + lag] * a[n] - a[pulses - n - lag] * a[pulses - n];
        put(table.entry(lag, n), sum * predictor.inverse_error);
      }
    }
  }

  /// Gauss-Jordan sweeps on the lower triangle, which leave minus the inverse.
  template <class T>
  static void fill_uneven_node(const D& snr, const std::vector<D>& correlation,
                               const std::vector<Index>& times, Index node,
                               PrecisionTable<T>& table) {
    const auto size = static_cast<Index>(times.size());
    std::vector<D> matrix(size * size);
    const auto at = [&](Index i, Index j) -> D& {
      return matrix[std::max(i, j) * size + std::min(i, j)];
    };
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j <= i; ++j) at(i, j) = snr * correlation[times[i] - times[j]];
      at(i, i).part[0] += 1;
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
    const Index entries = table.entries();
    const Index size = std::min<Index>(table.sets(), 3) * entries;
    T* rise = table.rise(node, 0);
    const T* lower = table.base(node, 0);
    const T* upper = table.base(node + 1, 0);
    for (Index e = 0; e < size; ++e) rise[e] = upper[e] - lower[e];
    if (table.sets() == 1) return;
    T* by_noise = table.base(node, 1 + kNoiseParameter);
    for (Index e = 0; e < entries; ++e) by_noise[e] = -T(table.kNodesPerLog) * rise[e];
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

template <class T>
std::unique_ptr<EchoLaw<T>> make_law(const Spread& echo, const LawSettings& settings) {
  return make_quadratic_law<T, SpreadDensity, DirectionLaw<T, SpreadDensity>>({echo}, settings);
}

template std::unique_ptr<EchoLaw<float>> make_law(const Spread&, const LawSettings&);
template std::unique_ptr<EchoLaw<double>> make_law(const Spread&, const LawSettings&);

}  // namespace freqtrack::detail::FREQTRACK_ISA
FREQTRACK_TARGET_END
